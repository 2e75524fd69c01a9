// What the wrappers of mutexes and of condition variables share.
#pragma once

#include <pthread.h>
#include <threads.h>

#include "checks/locks.hpp"

namespace viewsan::rt {

// Reads the mutex's type from glibc's public structure.
inline LockUse use_of(const pthread_mutex_t* mutex, bool may_block = true) {
  constexpr int kTypeBits = 3;
  constexpr int kRobustOrInheriting = 16 | 32;
  const int kind = mutex->__data.__kind;
  const int type = kind & kTypeBits;
  const bool checks_owner = type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK ||
                            (kind & kRobustOrInheriting) != 0;
  // A destroyed mutex has -1 there.
  return {.address = address_of(mutex),
          .may_block = may_block,
          .checks_owner = checks_owner && kind != -1};
}

// glibc builds C11's mutexes as POSIX's.
inline pthread_mutex_t* as_posix(mtx_t* mutex) { return reinterpret_cast<pthread_mutex_t*>(mutex); }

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
