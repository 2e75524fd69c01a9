#include "checks/prebuilt_code.hpp"

#include <unwind.h>

#include <array>

#include "base/link_maps.hpp"
#include "checks/memory.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// These work on the buffers and contexts that they are given. They order threads through pthreads
// or not at all.
constexpr std::string_view kPlainLibraries[] = {
    "libbrotli",       "libbz2.so",      "libcjson.so",  "libdeflate.so", "libexpat.so",
    "libgif.so",       "libgmp.so",      "libjpeg.so",   "liblz4.so",     "liblzma.so",
    "liblzo2.so",      "libmpfr.so",     "libpcre",      "libpng",        "libz.so",
    "libturbojpeg.so", "libutf8proc.so", "libxxhash.so", "libsnappy.so",  "libyaml-0",
    "libzstd.so"};

struct Library {
  Range extent;
  bool is_plain = false;
};

// An unloaded module's addresses go to no other, so these never go stale.
VIEWSAN_TLS std::array<Library, 4> recent_libraries{};
VIEWSAN_TLS u8 oldest_library = 0;

[[gnu::noinline]] Library look_up(Address code_address) {
  const Section section;
  const std::optional<LinkMap> map = LinkMap::at(code_address);
  if (!map) return {};
  const std::string_view path = map->entry->l_name;
  const std::string_view name = path.substr(path.rfind('/') + 1);
  const auto is_it = [&](std::string_view prefix) { return name.starts_with(prefix); };
  return recent_libraries[oldest_library++ % recent_libraries.size()] = {
             map->extent, std::ranges::any_of(kPlainLibraries, is_it)};
}

bool is_in_plain_library(Address code_address) {
  for (const Library& library : recent_libraries) {
    if (library.extent.contains(code_address)) return library.is_plain;
  }
  return look_up(code_address).is_plain;
}

// Another library on the way from the program may hold a lock that we cannot see.
[[gnu::noinline]] bool has_only_plain_callers() {
  const Section section;
  bool has_reached_program = false;
  _Unwind_Backtrace(
      [](_Unwind_Context* frame, void* has_reached) {
        const Address address = _Unwind_GetIP(frame);
        if (role_at(address) == ModuleRole::runtime || is_in_plain_library(address)) {
          return _URC_NO_REASON;
        }
        *static_cast<bool*>(has_reached) = CallStack::is_direct(address);
        return _URC_END_OF_STACK;
      },
      &has_reached_program);
  return has_reached_program;
}

// The program's call and the library's call stand for the path between them.
struct Path {
  Address from = 0;
  Address to = 0;
  bool is_plain = false;
};

VIEWSAN_TLS std::array<Path, 16> recent_paths{};

bool is_on_plain_path(Caller caller) {
  const Address to = caller.return_address();
  if (__viewsan_thread.depth == 0 || !is_in_plain_library(to)) return false;
  const Address from = caller.site().code_address;
  Path& path = recent_paths[(from ^ to) % recent_paths.size()];
  if (path.from != from || path.to != to) path = {from, to, has_only_plain_callers()};
  return path.is_plain;
}

}  // namespace

Checks checks_for_prebuilt_code(Caller caller) {
  if (current_thread == nullptr || role_at(caller.return_address()) != ModuleRole::program) {
    return Checks::none;
  }
  return is_on_plain_path(caller) ? Checks::all : Checks::blocks;
}

void check_within_block(Range range, AccessKind kind, Caller caller) {
  if (first_forbidden(plausible_part(range)) == 0) return;
  observe([&](Thread& thread) { check_bounds(thread, range, kind, caller.origin()); });
}

}  // namespace viewsan::rt
