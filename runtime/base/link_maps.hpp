// The loader's list of modules, read without its lock. `dl_iterate_phdr` would wait for a thread
// that is in a callback of the program's, and in a forked child it would wait for ever.
#pragma once

#include <dlfcn.h>
#include <link.h>

#include <optional>
#include <span>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

struct LinkMap {
  link_map* entry;  // It serves as a handle for `dlinfo` and `dlsym` too.
  Range extent;     // Of an executable with gaps between its segments, only one of those.

  static std::optional<LinkMap> at(Address address) {
    dl_find_object found{};
    if (_dl_find_object(pointer_to(address), &found) != 0) return std::nullopt;
    return LinkMap{found.dlfo_link_map,
                   {address_of(found.dlfo_map_start), address_of(found.dlfo_map_end)}};
  }

  // The executable is first. Those that are only half loaded or unloaded are left out.
  static std::vector<LinkMap> all() {
    link_map* entry = at(address_of(&all))->entry;
    while (entry->l_prev != nullptr) entry = entry->l_prev;
    std::vector<LinkMap> maps;
    for (; entry != nullptr; entry = entry->l_next) {
      if (const std::optional<LinkMap> map = at(address_of(entry->l_ld))) maps.push_back(*map);
    }
    return maps;
  }

  // These two clear what `dlerror` has to tell.
  std::span<const Elf64_Phdr> program_headers() const {
    const Elf64_Phdr* first = nullptr;
    const int count = dlinfo(entry, RTLD_DI_PHDR, static_cast<void*>(&first));
    return {first, static_cast<Size>(std::max(count, 0))};
  }
  // The calling thread's block, or null if it has none yet.
  void* thread_locals() const {
    void* block = nullptr;
    dlinfo(entry, RTLD_DI_TLS_DATA, static_cast<void*>(&block));
    return block;
  }
};

}  // namespace viewsan::rt
