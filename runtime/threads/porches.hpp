// Checks make a wait on a condition variable likelier, and mostly it is over sooner than a thread
// could fall asleep and be woken. So a waiter first lingers on the variable's *porch*, where a
// signal reaches it without the kernel. A porch has room for one thread, and serves many variables.
#pragma once

#include <pthread.h>

#include <array>
#include <atomic>
#include <new>

#include "base/types.hpp"

namespace viewsan::rt {

struct alignas(64) Porch {
  enum class State : u8 { empty, lingering, signalled, asleep };

  static Porch& of(const void* condition);
  static Address word_for(const void* condition, State state) {
    return address_of(condition) << 2 | static_cast<u8>(state);
  }
  static State state_in(Address word) { return static_cast<State>(word % 4); }

  std::atomic<Address> word = 0;  // Zero while nobody is there.
  // Stands in for the program's mutex when the waiter goes on to sleep, so that no signal is lost.
  pthread_mutex_t door = PTHREAD_MUTEX_INITIALIZER;
};

inline constinit std::array<Porch, 61> porches;

inline Porch& Porch::of(const void* condition) {
  return porches[address_of(condition) % porches.size()];
}

// In a forked child, whose other threads are gone.
inline void clear_porches() {
  for (Porch& porch : porches) new (&porch) Porch;
}

}  // namespace viewsan::rt
