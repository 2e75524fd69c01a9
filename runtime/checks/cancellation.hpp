// Asynchronous cancellation. It must not end a thread inside the runtime, so libc is never told of
// it: the canceller interrupts the thread until it finds it in the program's own code.
#pragma once

#include <pthread.h>

namespace viewsan::rt {

// For the calling thread. Returns the setting that it had.
bool set_asynchronous_cancellation(bool is_asynchronous);
// Acts on a pending request, if the calling thread's cancellation is asynchronous.
void test_asynchronous_cancellation();
// After libc has recorded a request.
void cancellation_requested(pthread_t native);

}  // namespace viewsan::rt
