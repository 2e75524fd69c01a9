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
  bool needs_executable_stacks = true;
};

std::vector<Module> loaded_modules();

// Also finds the modules that were unloaded after `keep_unloaded_modules`.
std::optional<Module> module_at(Address address);

// Remembers those of `before` that are gone, and keeps their addresses from being used again, so
// that a recorded code address always means one thing.
void keep_unloaded_modules(const std::vector<Module>& before);

// The role of the module at `address` when `index_system_modules` last ran. It takes no lock.
ModuleRole role_at(Address address);
// Whether a module has asked for them by then.
bool needs_executable_stacks();
void index_system_modules();

}  // namespace viewsan::rt
