// What glibc knows of threads and does not publish.
#pragma once

#include <pthread.h>

#include <csetjmp>
#include <csignal>

#include "base/types.hpp"

extern "C" {
extern void* __libc_stack_end;
// What `pthread_cleanup_push` stands for in C.
void __pthread_register_cancel(__pthread_unwind_buf_t* buffer);
void __pthread_unregister_cancel(__pthread_unwind_buf_t* buffer);
}

namespace viewsan::rt::libc {

inline Address main_stack_top() { return address_of(__libc_stack_end); }

// The thread's descriptor follows the thread pointer, and static TLS precedes it. Its size varies
// between releases, so the range may be too long. It ends with the stack, if it lies in one.
inline Range thread_descriptor(Address thread_pointer) {
  constexpr Size kLargestSize = 2560;
  return {thread_pointer, thread_pointer + kLargestSize};
}

inline void direct_to_thread(sigevent& event, int kernel_id) {
  event.sigev_notify = SIGEV_THREAD_ID;
  event._sigev_un._tid = kernel_id;
}

// Zero for an event that is directed to no thread.
inline int addressee_of(const sigevent& event) {
  return event.sigev_notify == SIGEV_THREAD_ID ? event._sigev_un._tid : 0;
}

// Returns false when `pthread_exit` has unwound the call. The thread then lives on.
template <class Function>
[[gnu::noinline]] bool call_catching_exit(const Function& function) {
  __pthread_unwind_buf_t buffer;
  const bool returns = __sigsetjmp_cancel(buffer.__cancel_jmp_buf, 0) == 0;
  if (returns) {
    __pthread_register_cancel(&buffer);
    function();
  }
  __pthread_unregister_cancel(&buffer);
  return returns;
}

}  // namespace viewsan::rt::libc
