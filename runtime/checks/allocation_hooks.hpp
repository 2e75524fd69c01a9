// Functions of the program that hear of each allocation and free. By counting them, libFuzzer knows
// after which inputs to look for a leak.
#pragma once

#include <atomic>

#include "base/types.hpp"

namespace viewsan::rt {

using MallocHook = void (*)(const volatile void* block, Size size);
using FreeHook = void (*)(const volatile void* block);

// Returns how many pairs there are now, or 0 when there is no room for this one.
int install_allocation_hooks(MallocHook on_malloc, FreeHook on_free);
// Installs those that the program defines under the sanitizers' names.
void install_defined_allocation_hooks();

extern VIEWSAN_LOCAL constinit std::atomic<bool> has_allocation_hooks;

// Both are called outside any section, and skip the runtime's own calls.
[[gnu::cold]] void run_malloc_hooks(const void* block, Size size);
// Returns false when a hook wants the block kept.
[[gnu::cold]] bool run_free_hooks(const void* block);

}  // namespace viewsan::rt
