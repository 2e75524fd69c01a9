// The threads that an execution starts are *guests* on carriers.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// These are called inside a section.
Fiber& start_guest(Thread& parent, Origin origin, Size stack_size, void* (*body)(void*),
                   void* argument);
// Ends what is left of the execution's threads, and lets the host see all that they did.
void dismiss_guests(Execution& run, Thread& host);

// Null when no thread of the execution has this handle.
Fiber* fiber_of(pthread_t native);

}  // namespace viewsan::rt::explore
