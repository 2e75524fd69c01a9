// What the wrappers of mutexes and of condition variables share.
#pragma once

#include <pthread.h>
#include <threads.h>

#include "checks/locks.hpp"
#include "libc/locks.hpp"

namespace viewsan::rt {

inline LockUse use_of(const pthread_mutex_t* mutex, bool may_block = true) {
  return {.address = address_of(mutex),
          .may_block = may_block,
          .checks_owner = libc::checks_owner(mutex)};
}

template <class Primitive>
void check_not_destroyed(const Primitive* object, const char* noun, Caller caller) {
  if (libc::is_destroyed(object)) report_invalid_use(object, noun, "has been destroyed", caller);
}

inline int c11_result(int error) {
  switch (error) {
    case 0:
      return thrd_success;
    case EBUSY:
      return thrd_busy;
    case ETIMEDOUT:
      return thrd_timedout;
    default:
      return thrd_error;
  }
}

}  // namespace viewsan::rt
