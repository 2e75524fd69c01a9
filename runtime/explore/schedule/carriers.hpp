// Only glibc can make a thread's descriptor and thread-local storage. So each thread of an
// execution borrows those, and a stack, from a *carrier*: a real thread that does nothing but
// sleep.
#pragma once

#include <pthread.h>

#include "arch/context.hpp"
#include "model/time.hpp"

namespace viewsan::rt {
class LocalStore;
}

namespace viewsan::rt::explore {

struct Carrier {
  pthread_t native = 0;  // This is its thread pointer as well.
  int kernel_id = 0;
  Range memory;  // The stack, with the thread-local storage at its top.
  Address stack_top = 0;
  bool is_lent = false;
  LocalStore* locals = nullptr;  // Its guests use these in place of their own.
  Time last;                     // Of the thread that had it before.

  // What a debugger finds on its stack: its thread, or while that runs the one that lent its place.
  const arch::Context* shown = &arch::no_context();
  void show(const arch::Context* context) {
    shown = context != nullptr ? context : &arch::no_context();
  }
};

// All are called inside a section. The same calls give the same addresses in every process.
Carrier& borrow_carrier(Size stack_size);
void prepare_carriers(Size count);

// Gives the calling thread's thread-local variables their initial values again.
void reset_thread_locals();

}  // namespace viewsan::rt::explore
