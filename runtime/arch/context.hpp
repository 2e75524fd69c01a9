// The threads of an execution take turns on one kernel thread. Each has its own stack and its own
// thread pointer, so `pthread_self`, `errno` and thread-local variables are its own too.
#pragma once

#include <cstdint>

#include "arch/cpu.hpp"

namespace viewsan::rt::arch {

struct Context {
  std::uintptr_t stack_pointer = 0;  // The callee-saved registers lie above it.
  std::uintptr_t thread_pointer = 0;
};

// `entry` must not return.
Context make_context(std::uintptr_t stack_top, std::uintptr_t thread_pointer, void (*entry)());
void switch_context(Context& from, const Context& to);

// Never returns. A debugger that unwinds the calling thread goes on into the suspended context that
// `shown` points to at that time, which may be `no_context()`.
[[noreturn]] void sleep_showing(const Context* const& shown);
const Context& no_context();

// One of the runtime's thread-local variables, as the context sees it.
template <class T>
T& variable_in(const Context& context, T& own) {
  const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(&own) - thread_pointer();
  return *reinterpret_cast<T*>(context.thread_pointer + offset);
}

}  // namespace viewsan::rt::arch
