// The fields of glibc's locks and other primitives.
#pragma once

#include <linux/futex.h>
#include <pthread.h>
#include <semaphore.h>
#include <threads.h>

#include <atomic>
#include <cstddef>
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

// Destroyed, or never initialised.
inline bool is_invalid(const pthread_mutex_t* mutex) {
  constexpr unsigned kKnownBits = 0x3FF;
  return static_cast<unsigned>(mutex->__data.__kind) > kKnownBits;
}

// Whether a second lock by the holder returns.
inline bool survives_relock(const pthread_mutex_t* mutex) {
  return type_of(mutex) == PTHREAD_MUTEX_RECURSIVE || type_of(mutex) == PTHREAD_MUTEX_ERRORCHECK;
}

// Only a thread of this process can open it, and the kernel does not when the holder ends.
inline bool is_private(const pthread_mutex_t* mutex) {
  constexpr int kRobustInheritingOrShared = 16 | 32 | 128;
  return (mutex->__data.__kind & kRobustInheritingOrShared) == 0;
}

// Whether glibc notices an unlock by another thread than the holder.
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

inline bool is_private(const pthread_rwlock_t* lock) { return lock->__data.__shared == 0; }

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

// Semaphores and barriers have no public fields, and those of a condition variable move.
inline std::atomic<u32>& word_of(const volatile void* object, Size index) {
  return pointer_to<std::atomic<u32>>(address_of(object))[index];
}

// Set by `find_misfit`, since the running glibc need not be the one whose headers these are.
inline constinit Size condition_flags_index = offsetof(__pthread_cond_s, __wrefs) / sizeof(u32);

inline unsigned flags_of(const pthread_cond_t* condition) {
  return word_of(condition, condition_flags_index).load(std::memory_order_relaxed);
}

inline clockid_t clock_of(const pthread_cond_t* condition) {
  constexpr unsigned kMonotonic = 2;
  return (flags_of(condition) & kMonotonic) != 0 ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}

inline bool is_private(const pthread_cond_t* condition) { return (flags_of(condition) & 1) == 0; }
inline bool is_destroyed(const pthread_cond_t* condition) { return (flags_of(condition) & 4) != 0; }
inline bool has_waiters(const pthread_cond_t* condition) { return flags_of(condition) >= 8; }

inline bool is_empty(const sem_t* semaphore) { return word_of(semaphore, 0) == 0; }
inline bool is_private(const sem_t* semaphore) { return word_of(semaphore, 2) == 0; }

inline int parties_of(const pthread_barrier_t* barrier) { return word_of(barrier, 2); }
inline bool is_private(const pthread_barrier_t* barrier) { return word_of(barrier, 3) == 0; }

inline bool is_uninitialised(const pthread_barrier_t* barrier) {
  constexpr u32 kShared = 128;
  return parties_of(barrier) <= 0 || (word_of(barrier, 3) & ~kShared) != 0;
}

// The round that a thread enters if it arrives now, whichever process the others belong to.
inline u32 open_round(const pthread_barrier_t* barrier) {
  return word_of(barrier, 0) / std::max(parties_of(barrier), 1);
}

// glibc leaves no trace of the destruction of these, so the runtime puts a mark in a word that
// they do not use. A spin lock has none such, and must be opened again before it is used.
inline constexpr u32 kDestroyedMark = 0x5EAD'10C4;

inline std::atomic<u32>& mark_of(const sem_t* semaphore) { return word_of(semaphore, 6); }
inline std::atomic<u32>& mark_of(const pthread_barrier_t* barrier) { return word_of(barrier, 6); }
inline std::atomic<u32>& mark_of(const pthread_spinlock_t* lock) { return word_of(lock, 0); }
inline std::atomic<u32>& mark_of(const pthread_rwlock_t* lock) {
  return word_of(&lock->__data.__pad3, 0);
}

template <class Primitive>
bool is_destroyed(const Primitive* object) {
  return mark_of(object).load(std::memory_order_relaxed) == kDestroyedMark;
}

// The bits of a `pthread_once_t`, which is also the futex that its waiters sleep on.
inline constexpr int kOnceRunning = 1;
inline constexpr int kOnceDone = 2;

}  // namespace viewsan::rt::libc
