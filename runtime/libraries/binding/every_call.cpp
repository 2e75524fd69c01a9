#include "libraries/binding/every_call.hpp"

#include "base/modules.hpp"
#include "libraries/binding/binding.hpp"
#include "libraries/dynamic_section.hpp"
#include "libraries/row.hpp"

namespace viewsan::rt::libraries {
namespace {

constexpr Row kNoEffect{"*"};

// UBSan's runtime synchronises nothing of the program's.
bool may_hide_fences(const LinkMap& map) {
  const std::string_view path = map.entry->l_name;
  return path.find('/') != path.npos && path.find("libclang_rt.") == path.npos &&
         path.find("libubsan") == path.npos;
}

}  // namespace

// A call that has a stub already leads into the runtime, and is left as it is.
void put_stubs_on_every_call() {
  static constinit std::atomic<Size> modules_covered = 0;
  const std::vector<LinkMap> maps = LinkMap::all();
  if (modules_covered.exchange(maps.size()) == maps.size()) return;
  start();
  std::vector<DynamicSection> checked;
  std::vector<Range> prebuilt;
  for (const LinkMap& map : maps) {
    if (role_at(map.extent.begin) != ModuleRole::program) continue;
    if (const DynamicSection module(map); module.is_checked()) {
      checked.push_back(module);
    } else if (may_hide_fences(map)) {
      prebuilt.push_back(map.extent);
    }
  }
  if (prebuilt.empty()) return;
  for (const DynamicSection& module : checked) {
    for (const Import& import : module.imports()) {
      const Address function = import.is_only_called ? module.resolve(import) : 0;
      if (std::ranges::any_of(prebuilt, [&](Range each) { return each.contains(function); }))
        overwrite(import.slot, address_of_stub({function, &kNoEffect}));
    }
  }
}

}  // namespace viewsan::rt::libraries
