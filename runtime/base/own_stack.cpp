#include "base/own_stack.hpp"

#include <sys/mman.h>

#include <vector>

#include "arch/other_stack.hpp"
#include "base/lock.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kStackSize = kMiB;

constinit Lock spare_lock;
constinit std::vector<Range> spare_stacks;
VIEWSAN_TLS Range own_stack;

Range take_stack() {
  const std::lock_guard guard(spare_lock);
  if (spare_stacks.empty()) {
    const Address start = reserve(kStackSize, "a stack for reports");
    kernel(SYS_mprotect, start, kPageSize, PROT_NONE);
    return {start, start + kStackSize};
  }
  const Range stack = spare_stacks.back();
  spare_stacks.pop_back();
  return stack;
}

}  // namespace

// The stack pointer tells whether the stack is in use. A flag would stay set after a report that
// ends an explored execution, and so never returns.
void call_on_own_stack(void (*function)(void*), void* argument) {
  if (own_stack.contains(address_of(__builtin_frame_address(0)))) return function(argument);
  if (own_stack.empty()) own_stack = take_stack();
  arch::viewsan_call_on_stack(argument, function, own_stack.end);
}

void give_back_own_stack() {
  if (own_stack.empty()) return;
  const std::lock_guard guard(spare_lock);
  spare_stacks.push_back(std::exchange(own_stack, {}));
}

}  // namespace viewsan::rt
