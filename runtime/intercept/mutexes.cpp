// Mutexes, spin locks and read-write locks.
#include "intercept/mutexes.hpp"

#include "arch/cpu.hpp"
#include "checks/deadlock.hpp"
#include "checks/pause_points.hpp"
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
  if (error == 0 || error == EOWNERDEAD) lock_acquired(use, caller);
  return error;
}

[[gnu::cold]] void refused(Mutex mutex, Caller caller) {
  libc::is_invalid(mutex)
      ? report_invalid_use(mutex, "lock", "has been destroyed, or was never initialised", caller)
      : touch_primitive(mutex, caller);
}

int took(int error, Mutex mutex, bool may_block, Caller caller) {
  if (error == EINVAL) refused(mutex, caller);
  return took(error, {.address = address_of(mutex), .may_block = may_block}, caller);
}

// For a lock that could not be taken at once.
template <class Primitive, class Block>
[[gnu::noinline]] int wait_for_lock(const Primitive* lock, const LockUse& use, Wait wait,
                                    Caller caller, Block block) {
  const std::optional<u64> identity = check_before_blocking(use, caller);
  if (!identity) return block();
  wait.target = address_of(lock);
  wait.mode = use.mode;
  wait.value = *identity;
  wait.is_unmet = [](const Wait& own) {
    return libc::is_locked(pointer_to<Primitive>(own.target));
  };
  const WatchedWait watched(wait, caller);
  return block();
}

template <class Primitive>
void initialising(const Call& call, const Primitive* lock) {
  call.needs_room_for(lock);
  lock_created(address_of(lock), SyncKind::primitive, call.caller);
}

bool is_busy(int error) { return error == EBUSY || error == EDEADLK; }

LockUse use_of(const volatile void* lock, LockMode mode, bool may_block = true) {
  return {.address = address_of(lock), .mode = mode, .may_block = may_block};
}

void check_spin_lock(pthread_spinlock_t* lock, Caller caller) {
  if (!libc::is_destroyed(lock)) return;
  check_not_destroyed(lock, "lock", caller);
  libc::force_open(lock);
}

}  // namespace

VIEWSAN_WRAP(int, pthread_mutex_trylock, Mutex mutex) {
  if (explore::is_explored()) explore::before_try_lock(mutex, LockType::mutex);
  before_taking(mutex, Caller());
  return took(real(mutex), mutex, false, Caller());
}

VIEWSAN_WRAP(int, pthread_mutex_timedlock, Mutex mutex, Deadline end) {
  before_taking(mutex, Caller());
  const TimedWait timed(end, Caller());
  return took(real(mutex, end), mutex, false, Caller());
}

VIEWSAN_WRAP(int, pthread_mutex_clocklock, Mutex mutex, int clock, Deadline end) {
  before_taking(mutex, Caller());
  const TimedWait timed(end, Caller());
  return took(real(mutex, clock, end), mutex, false, Caller());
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
  before_taking(mutex, caller);
  prepare_for_lock(address_of(mutex));
  int error = try_patiently(mutex);
  if (is_busy(error)) {
    const LockUse use{.address = address_of(mutex), .checks_owner = libc::survives_relock(mutex)};
    error = wait_for_lock(mutex, use, {.is_private = libc::is_private(mutex)}, caller,
                          [&] { return wrap_pthread_mutex_lock::real(mutex); });
  }
  return took(error, mutex, true, caller);
}

VIEWSAN_BEFORE(pthread_mutex_unlock, Mutex mutex) { lock_releasing(use_of(mutex), call.caller); }
VIEWSAN_BEFORE(pthread_mutex_init, Mutex mutex) { initialising(call, mutex); }
VIEWSAN_BEFORE(pthread_mutex_destroy, Mutex mutex) {
  lock_destroying(address_of(mutex), SyncKind::primitive, libc::is_locked(mutex), call.caller);
}

VIEWSAN_REPLACE(int, mtx_lock, mtx_t* mutex) {
  return c11_result(lock_mutex(libc::as_posix(mutex), Caller()));
}
static int took_c11(int result, Mutex mutex, Caller caller) {
  if (result == thrd_success) lock_acquired(use_of(mutex, false), caller);
  if (result == thrd_error) refused(mutex, caller);
  return result;
}
VIEWSAN_WRAP(int, mtx_trylock, Mutex mutex) {
  before_taking(mutex, Caller());
  return took_c11(real(mutex), mutex, Caller());
}
VIEWSAN_WRAP(int, mtx_timedlock, Mutex mutex, Deadline end) {
  before_taking(mutex, Caller());
  const TimedWait timed(end, Caller());
  return took_c11(real(mutex, end), mutex, Caller());
}
VIEWSAN_BEFORE(mtx_unlock, Mutex mutex) { wrap_pthread_mutex_unlock::row(call, mutex); }
VIEWSAN_BEFORE(mtx_init, Mutex mutex) { wrap_pthread_mutex_init::row(call, mutex); }
VIEWSAN_BEFORE(mtx_destroy, Mutex mutex) { wrap_pthread_mutex_destroy::row(call, mutex); }

VIEWSAN_WRAP(int, pthread_spin_trylock, pthread_spinlock_t* lock) {
  check_spin_lock(lock, Caller());
  if (explore::is_explored()) explore::before_try_lock(lock, LockType::spin);
  before_taking(lock, Caller());
  return took(real(lock), use_of(lock, LockMode::exclusive, false), Caller());
}

// Checks make it likelier that the holder is preempted, so the first part of the wait yields.
static bool spin_patiently(pthread_spinlock_t* lock) {
  constexpr u64 kPatienceMs = 100;
  if (wrap_pthread_spin_trylock::real(lock) == 0) return true;
  const u64 start = monotonic_ms();
  for (Backoff backoff; monotonic_ms() - start < kPatienceMs; backoff.wait()) {
    if (wrap_pthread_spin_trylock::real(lock) == 0) return true;
  }
  return false;
}

VIEWSAN_WRAP(int, pthread_spin_lock, pthread_spinlock_t* lock) {
  check_spin_lock(lock, Caller());
  if (explore::is_explored()) explore::await_lock(lock, LockType::spin);
  before_taking(lock, Caller());
  const LockUse use = use_of(lock, LockMode::exclusive);
  if (spin_patiently(lock)) return took(0, use, Caller());
  return took(wait_for_lock(lock, use, {.spins = true}, Caller(), [&] { return real(lock); }), use,
              Caller());
}

VIEWSAN_BEFORE(pthread_spin_unlock, Address lock) { lock_releasing({lock}, call.caller); }
VIEWSAN_BEFORE(pthread_spin_init, Address lock) {
  lock_created(lock, SyncKind::primitive, call.caller);
}
VIEWSAN_BEFORE(pthread_spin_destroy, const pthread_spinlock_t* lock) {
  lock_destroying(address_of(lock), SyncKind::primitive, libc::is_locked(lock), call.caller);
  if (!libc::is_locked(lock)) libc::mark_of(lock) = libc::kDestroyedMark;
}

static int took(int error, RwLock lock, LockMode mode, bool may_block, Caller caller) {
  check_not_destroyed(lock, "lock", caller);
  return took(error, use_of(lock, mode, may_block), caller);
}

template <class Block>
static int take(int error, RwLock lock, LockMode mode, Caller caller, Block block) {
  if (is_busy(error)) {
    LockUse use = use_of(lock, mode);
    use.checks_owner = libc::has_writer(lock);  // A writer's second lock fails.
    error = wait_for_lock(lock, use, {.is_private = libc::is_private(lock)}, caller, block);
  }
  return took(error, lock, mode, true, caller);
}

#define VIEWSAN_WRAP_RWLOCK(side, mode, type)                                           \
  VIEWSAN_WRAP(int, pthread_rwlock_try##side, RwLock lock) {                            \
    if (explore::is_explored()) explore::before_try_lock(lock, type);                   \
    before_taking(lock, Caller());                                                      \
    return took(real(lock), lock, mode, false, Caller());                               \
  }                                                                                     \
  VIEWSAN_WRAP(int, pthread_rwlock_timed##side, RwLock lock, Deadline end) {            \
    before_taking(lock, Caller());                                                      \
    const TimedWait timed(end, Caller());                                               \
    return took(real(lock, end), lock, mode, false, Caller());                          \
  }                                                                                     \
  VIEWSAN_WRAP(int, pthread_rwlock_clock##side, RwLock lock, int clock, Deadline end) { \
    before_taking(lock, Caller());                                                      \
    const TimedWait timed(end, Caller());                                               \
    return took(real(lock, clock, end), lock, mode, false, Caller());                   \
  }                                                                                     \
  VIEWSAN_WRAP(int, pthread_rwlock_##side, RwLock lock) {                               \
    if (explore::is_explored()) explore::await_lock(lock, type);                        \
    before_taking(lock, Caller());                                                      \
    return take(wrap_pthread_rwlock_try##side::real(lock), lock, mode, Caller(),        \
                [&] { return real(lock); });                                            \
  }

VIEWSAN_WRAP_RWLOCK(rdlock, LockMode::shared, LockType::reader)
VIEWSAN_WRAP_RWLOCK(wrlock, LockMode::exclusive, LockType::writer)

VIEWSAN_BEFORE(pthread_rwlock_unlock, Address lock) { lock_releasing({lock}, call.caller); }
VIEWSAN_BEFORE(pthread_rwlock_init, RwLock lock) { initialising(call, lock); }
VIEWSAN_BEFORE(pthread_rwlock_destroy, RwLock lock) {
  lock_destroying(address_of(lock), SyncKind::primitive, libc::is_locked(lock), call.caller);
  libc::mark_of(lock) = libc::kDestroyedMark;
}

}  // namespace viewsan::rt
