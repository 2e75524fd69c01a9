// The threads of an execution take turns on one kernel thread. Each has its own stack and its own
// thread pointer, so `pthread_self`, `errno` and thread-local variables are its own too.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::explore {

struct Context {
  Address stack_pointer = 0;  // The callee-saved registers lie above it.
  Address thread_pointer = 0;
};

// `entry` must not return.
Context make_context(Address stack_top, Address thread_pointer, void (*entry)());
void switch_context(Context& from, const Context& to);

// One of the runtime's thread-local variables, as the context sees it.
template <class T>
T& variable_in(const Context& context, T& own) {
  return *pointer_to<T>(context.thread_pointer + address_of(&own) -
                        address_of(__builtin_thread_pointer()));
}

}  // namespace viewsan::rt::explore
