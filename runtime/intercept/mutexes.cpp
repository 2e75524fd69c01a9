// Mutexes, spin locks and read-write locks.
#include "intercept/mutexes.hpp"

#include "arch/cpu.hpp"
#include "checks/deadlock.hpp"
#include "explore/hooks.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

using explore::LockType;
using Mutex = pthread_mutex_t*;
using RwLock = pthread_rwlock_t*;
using Deadline = const timespec*;

int took(int error, const LockUse& use, Caller caller) {
  if (error == EOWNERDEAD) lock_recovered(use.address);
  if (error == 0 || error == EOWNERDEAD) {
    lock_acquired(use, caller);
  } else if (error == EINVAL) {
    touch_primitive(pointer_to(use.address), caller);
  }
  return error;
}

// `wait(deadline)` waits until the deadline, or for good when given null.
template <class Waiting>
int take(int first_try, const LockUse& use, Caller caller, Waiting wait) {
  if (first_try != EBUSY && first_try != EDEADLK) return took(first_try, use, caller);
  if (!check_before_blocking(use, caller)) return took(wait(nullptr), use, caller);
  return took(wait_watching_for_deadlock({Wait::For::lock, use.mode, use.address}, caller, wait),
              use, caller);
}

LockUse use_of(const volatile void* lock, LockMode mode, bool may_block = true) {
  return {.address = address_of(lock), .mode = mode, .may_block = may_block};
}

}  // namespace

VIEWSAN_WRAP(int, pthread_mutex_trylock, Mutex mutex) {
  if (explore::is_explored()) explore::before_try_lock(mutex, LockType::mutex);
  return took(real(mutex), use_of(mutex, false), Caller());
}

VIEWSAN_WRAP(int, pthread_mutex_timedlock, Mutex mutex, Deadline end) {
  return took(real(mutex, end), use_of(mutex, false), Caller());
}

VIEWSAN_WRAP(int, pthread_mutex_clocklock, Mutex mutex, int clock, Deadline end) {
  return took(real(mutex, clock, end), use_of(mutex, false), Caller());
}

static int lock_mutex(Mutex mutex, Caller caller);

VIEWSAN_WRAP(int, pthread_mutex_lock, Mutex mutex) { return lock_mutex(mutex, Caller()); }

// Checks make a critical section several times longer, and so a wait for it more likely. It is
// still short beside the cost of sleeping and being woken, unless others have fallen asleep
// already.
static int try_patiently(Mutex mutex) {
  constexpr int kLooks = 32;
  constexpr int kLooksBesideSleepers = 4;
  constexpr int kPausesPerLook = 12;
  int error = wrap_pthread_mutex_trylock::real(mutex);
  for (int look = 0; error == EBUSY && look < kLooks; ++look) {
    if (look >= kLooksBesideSleepers && libc::has_sleepers(mutex)) break;
    for (int pause = 0; pause < kPausesPerLook; ++pause) arch::spin_pause();
    if (libc::is_locked(mutex)) continue;
    error = wrap_pthread_mutex_trylock::real(mutex);
  }
  return error;
}

int lock_mutex(Mutex mutex, Caller caller) {
  if (explore::is_explored()) explore::await_lock(mutex, LockType::mutex);
  prepare_for_lock(address_of(mutex));
  return take(try_patiently(mutex), use_of(mutex), caller, [&](Deadline end) {
    return end == nullptr ? wrap_pthread_mutex_lock::real(mutex)
                          : wrap_pthread_mutex_timedlock::real(mutex, end);
  });
}

VIEWSAN_BEFORE(pthread_mutex_unlock, Mutex mutex) { lock_releasing(use_of(mutex), call.caller); }
VIEWSAN_BEFORE(pthread_mutex_init, Address mutex) {
  lock_created(mutex, SyncKind::primitive, call.caller);
}
VIEWSAN_BEFORE(pthread_mutex_destroy, Mutex mutex) {
  lock_destroying(address_of(mutex), SyncKind::primitive, libc::is_locked(mutex), call.caller);
}

VIEWSAN_REPLACE(int, mtx_lock, mtx_t* mutex) {
  return c11_result(lock_mutex(libc::as_posix(mutex), Caller()));
}
VIEWSAN_AFTER(mtx_trylock, int result, Mutex mutex) {
  if (result == thrd_success) lock_acquired(use_of(mutex, false), call.caller);
}
VIEWSAN_AFTER(mtx_timedlock, int result, Mutex mutex) {
  if (result == thrd_success) lock_acquired(use_of(mutex, false), call.caller);
}
VIEWSAN_BEFORE(mtx_unlock, Mutex mutex) { wrap_pthread_mutex_unlock::row(call, mutex); }
VIEWSAN_BEFORE(mtx_init, Address mutex) { wrap_pthread_mutex_init::row(call, mutex); }
VIEWSAN_BEFORE(mtx_destroy, Mutex mutex) { wrap_pthread_mutex_destroy::row(call, mutex); }

VIEWSAN_WRAP(int, pthread_spin_trylock, pthread_spinlock_t* lock) {
  if (explore::is_explored()) explore::before_try_lock(lock, LockType::spin);
  return took(real(lock), use_of(lock, LockMode::exclusive, false), Caller());
}

VIEWSAN_WRAP(int, pthread_spin_lock, pthread_spinlock_t* lock) {
  if (explore::is_explored()) explore::await_lock(lock, LockType::spin);
  const auto attempt = [&] { return wrap_pthread_spin_trylock::real(lock); };
  return take(attempt(), use_of(lock, LockMode::exclusive), Caller(), [&](Deadline end) {
    if (end == nullptr) return real(lock);
    for (Backoff backoff; attempt() != 0; backoff.wait()) {
      if (has_passed(*end)) return ETIMEDOUT;
    }
    return 0;
  });
}

VIEWSAN_BEFORE(pthread_spin_unlock, Address lock) { lock_releasing({lock}, call.caller); }
VIEWSAN_BEFORE(pthread_spin_init, Address lock) {
  lock_created(lock, SyncKind::primitive, call.caller);
}
VIEWSAN_BEFORE(pthread_spin_destroy, const pthread_spinlock_t* lock) {
  lock_destroying(address_of(lock), SyncKind::primitive, libc::is_locked(lock), call.caller);
}

#define VIEWSAN_WRAP_RWLOCK(side, mode, type)                                                 \
  VIEWSAN_WRAP(int, pthread_rwlock_try##side, RwLock lock) {                                  \
    if (explore::is_explored()) explore::before_try_lock(lock, type);                         \
    return took(real(lock), use_of(lock, mode, false), Caller());                             \
  }                                                                                           \
  VIEWSAN_WRAP(int, pthread_rwlock_timed##side, RwLock lock, Deadline end) {                  \
    return took(real(lock, end), use_of(lock, mode, false), Caller());                        \
  }                                                                                           \
  VIEWSAN_WRAP(int, pthread_rwlock_clock##side, RwLock lock, int clock, Deadline end) {       \
    return took(real(lock, clock, end), use_of(lock, mode, false), Caller());                 \
  }                                                                                           \
  VIEWSAN_WRAP(int, pthread_rwlock_##side, RwLock lock) {                                     \
    if (explore::is_explored()) explore::await_lock(lock, type);                              \
    LockUse use = use_of(lock, mode);                                                         \
    use.checks_owner = libc::has_writer(lock); /* A writer's second lock fails. */            \
    return take(wrap_pthread_rwlock_try##side::real(lock), use, Caller(), [&](Deadline end) { \
      return end == nullptr ? real(lock) : wrap_pthread_rwlock_timed##side::real(lock, end);  \
    });                                                                                       \
  }

VIEWSAN_WRAP_RWLOCK(rdlock, LockMode::shared, LockType::reader)
VIEWSAN_WRAP_RWLOCK(wrlock, LockMode::exclusive, LockType::writer)

VIEWSAN_BEFORE(pthread_rwlock_unlock, Address lock) { lock_releasing({lock}, call.caller); }
VIEWSAN_BEFORE(pthread_rwlock_init, Address lock) {
  lock_created(lock, SyncKind::primitive, call.caller);
}
VIEWSAN_BEFORE(pthread_rwlock_destroy, RwLock lock) {
  lock_destroying(address_of(lock), SyncKind::primitive, libc::is_locked(lock), call.caller);
}

}  // namespace viewsan::rt
