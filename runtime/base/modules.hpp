// The executable and the shared libraries.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

enum class ModuleRole : u8 { program, c_library, cxx_library, loader, runtime };

struct Module {
  std::string path;
  ModuleRole role = ModuleRole::program;
  Address bias = 0;
  Range extent;
  std::vector<Range> data;       // Writable after relocation.
  std::vector<Range> constants;  // Read-only after relocation.
  Range tls;                     // The calling thread's block, if it has one yet.

  Range pages() const {
    return {round_down(extent.begin, kPageSize), round_up(extent.end, kPageSize)};
  }
};

// None of these waits for the loader's lock. This one clears what `dlerror` has to tell.
std::vector<Module> loaded_modules();

// Leaves out the segments. Also finds the modules that were unloaded after `keep_unloaded_modules`.
std::optional<Module> module_at(Address address);

// Returns those of `before` that are gone. It remembers them and keeps their addresses from being
// used again, so that a recorded code address goes on meaning one thing.
std::vector<Module> keep_unloaded_modules(std::vector<Module> before);
// Between these two calls, a library that is loaded again may get its former addresses, and with
// them its former sites and stacks. The second says whether any were taken.
void offer_former_addresses(std::string_view path);
bool withdraw_former_addresses();

// The role of the module at `address` when `index_system_modules` last ran. It takes no lock.
ModuleRole role_at(Address address);
void index_system_modules();

}  // namespace viewsan::rt
