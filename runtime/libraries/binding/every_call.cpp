#include "libraries/binding/every_call.hpp"

#include <unordered_map>

#include "arch/calls.hpp"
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

// Under -fno-plt, which GCC's builds have, a call goes through the word that holds the function's
// address. A stub may stand there only if the program never takes the address from it.
std::vector<Import> imports_only_called(const DynamicSection& module) {
  std::vector<Import> imports = module.imports();
  std::unordered_map<Address, bool> is_taken;
  for (const Import& import : imports) is_taken[import.slot] = false;
  for (const Elf64_Phdr& header : module.map().program_headers()) {
    if (header.p_type != PT_LOAD || (header.p_flags & PF_X) == 0) continue;
    const arch::Code code(pointer_to<const u8>(module.map().entry->l_addr + header.p_vaddr),
                          header.p_filesz);
    arch::for_each_operand(code, [&](Address operand) {
      if (const auto slot = is_taken.find(operand); slot != is_taken.end()) slot->second = true;
    });
  }
  std::erase_if(imports, [&](const Import& import) {
    const bool is_function = ELF64_ST_TYPE(module.symbols()[import.symbol].st_info) == STT_FUNC;
    return !import.is_only_called && (!import.is_in_table || !is_function || is_taken[import.slot]);
  });
  return imports;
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
    for (const Import& import : imports_only_called(module)) {
      const Address function = module.resolve(import);
      if (std::ranges::any_of(prebuilt, [&](Range each) { return each.contains(function); }))
        overwrite(import.slot, address_of_stub({function, &kNoEffect}));
    }
  }
}

}  // namespace viewsan::rt::libraries
