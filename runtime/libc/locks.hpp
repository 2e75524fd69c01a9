// The fields of glibc's locks and other primitives.
#pragma once

#include <linux/futex.h>
#include <pthread.h>
#include <threads.h>

#include <ctime>

#include "arch/cpu.hpp"
#include "base/types.hpp"

namespace viewsan::rt::libc {

// C11's mutexes are built as POSIX's.
inline pthread_mutex_t* as_posix(mtx_t* mutex) { return reinterpret_cast<pthread_mutex_t*>(mutex); }

inline int type_of(const pthread_mutex_t* mutex) {
  constexpr int kTypeBits = 3;
  return mutex->__data.__kind & kTypeBits;
}

inline bool is_robust(const pthread_mutex_t* mutex) {
  constexpr int kRobust = 16;
  return (mutex->__data.__kind & kRobust) != 0;
}

// Whether glibc notices a second lock by the holder, or an unlock by another thread.
inline bool checks_owner(const pthread_mutex_t* mutex) {
  constexpr int kDestroyed = -1;
  constexpr int kInheritsPriority = 32;
  const int kind = mutex->__data.__kind;
  const int type = type_of(mutex);
  return kind != kDestroyed &&
         (type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK || is_robust(mutex) ||
          (kind & kInheritsPriority) != 0);
}

inline int futex_word(const pthread_mutex_t* mutex) {
  return __atomic_load_n(&mutex->__data.__lock, __ATOMIC_RELAXED);
}

inline bool is_locked(const pthread_mutex_t* mutex) { return futex_word(mutex) != 0; }

// Unlike `is_locked`, this is false for a robust mutex whose holder has died.
inline bool has_holder(const pthread_mutex_t* mutex) {
  return (futex_word(mutex) & FUTEX_TID_MASK) != 0;
}

inline bool has_sleepers(const pthread_mutex_t* mutex) {
  constexpr int kContended = 2;
  return futex_word(mutex) == kContended;
}

// What the kernel does to a robust mutex when its holder ends.
inline void mark_holder_dead(pthread_mutex_t* mutex) { mutex->__data.__lock = FUTEX_OWNER_DIED; }

inline bool has_writer(const pthread_rwlock_t* lock) { return lock->__data.__cur_writer != 0; }

inline bool is_locked(const pthread_rwlock_t* lock) {
  constexpr unsigned kIdlePhase = 1;
  return lock->__data.__readers > kIdlePhase;
}

inline bool is_locked(const pthread_spinlock_t* lock) { return *lock != arch::kOpenSpinLock; }

// These unlock for a holder that will never run again, and wake nobody.
inline void force_open(pthread_mutex_t* mutex) {
  auto& fields = mutex->__data;
  fields.__lock = fields.__owner = 0;
  fields.__count = fields.__nusers = 0;
}

inline void force_open(pthread_rwlock_t* lock) {
  auto& fields = lock->__data;
  fields.__readers = fields.__writers = fields.__wrphase_futex = fields.__writers_futex = 0;
  fields.__cur_writer = 0;
}

inline void force_open(pthread_spinlock_t* lock) { *lock = arch::kOpenSpinLock; }

inline clockid_t clock_of(const pthread_cond_t* condition) {
  constexpr unsigned kMonotonic = 2;
  return (condition->__data.__wrefs & kMonotonic) != 0 ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}

inline int parties_of(const pthread_barrier_t* barrier) {
  constexpr Size kPartiesOffset = 8;
  return *pointer_to<int>(address_of(barrier) + kPartiesOffset);
}

// The bits of a `pthread_once_t`, which is also the futex that its waiters sleep on.
inline constexpr int kOnceRunning = 1;
inline constexpr int kOnceDone = 2;

}  // namespace viewsan::rt::libc
