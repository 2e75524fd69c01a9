#include "checks/allocation_hooks.hpp"

#include <array>

#include "threads/thread.hpp"

// A program may define these.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] void __sanitizer_malloc_hook(const volatile void*,
                                                                       std::size_t);
[[gnu::weak, gnu::visibility("default")]] void __sanitizer_free_hook(const volatile void*);
[[gnu::weak, gnu::visibility("default")]] int __sanitizer_ignore_free_hook(const volatile void*);
}

namespace viewsan::rt {
namespace {

struct Hooks {
  std::atomic<MallocHook> on_malloc;
  std::atomic<FreeHook> on_free;
};

constinit std::array<Hooks, 5> installed{};
constinit std::atomic<Size> count = 0;

bool is_programs_call() { return current_thread != nullptr && !current_thread->busy; }

}  // namespace

constinit std::atomic<bool> has_allocation_hooks = false;

int install_allocation_hooks(MallocHook on_malloc, FreeHook on_free) {
  if (on_malloc == nullptr || on_free == nullptr) return 0;
  const Size index = count++;
  if (index >= installed.size()) return 0;
  installed[index].on_malloc = on_malloc;
  installed[index].on_free = on_free;
  has_allocation_hooks = true;
  return static_cast<int>(index + 1);
}

void install_defined_allocation_hooks() {
  if (__sanitizer_malloc_hook != nullptr || __sanitizer_free_hook != nullptr ||
      __sanitizer_ignore_free_hook != nullptr) {
    has_allocation_hooks = true;
  }
}

void run_malloc_hooks(const void* block, Size size) {
  if (block == nullptr || !is_programs_call()) return;
  if (__sanitizer_malloc_hook != nullptr) __sanitizer_malloc_hook(block, size);
  for (const Hooks& hooks : installed) {
    if (const MallocHook hook = hooks.on_malloc) hook(block, size);
  }
}

bool run_free_hooks(const void* block) {
  if (!is_programs_call()) return true;
  if (__sanitizer_ignore_free_hook != nullptr && __sanitizer_ignore_free_hook(block) != 0) {
    return false;
  }
  if (__sanitizer_free_hook != nullptr) __sanitizer_free_hook(block);
  for (const Hooks& hooks : installed) {
    if (const FreeHook hook = hooks.on_free) hook(block);
  }
  return true;
}

}  // namespace viewsan::rt
