// glibc's second names for functions that the runtime wraps. A call by these passes no wrapper.
#pragma once

#include <csignal>

extern "C" {
int __sigaction(int signal, const struct sigaction* action, struct sigaction* old);
int __clone(int (*body)(void*), void* stack, int flags, void* argument, ...);
}

namespace viewsan::rt::libc {

inline int unwrapped_sigaction(int signal, const struct sigaction* action, struct sigaction* old) {
  return __sigaction(signal, action, old);
}

inline int unwrapped_clone(int (*body)(void*), void* stack, int flags, void* argument) {
  return __clone(body, stack, flags, argument);
}

}  // namespace viewsan::rt::libc
