// Condition variables, semaphores and barriers. A condition variable orders nothing by itself: a
// wait may end spuriously, so only its mutex can be relied on.
#include <climits>

#include "checks/deadlock.hpp"
#include "checks/pause_points.hpp"
#include "checks/signalling.hpp"
#include "explore/hooks.hpp"
#include "intercept/mutexes.hpp"
#include "intercept/table.hpp"
#include "report/reporter.hpp"

namespace viewsan::rt {
namespace {

using Deadline = const timespec*;
using Condition = const pthread_cond_t*;

constexpr const char* kCondition = "condition variable";

// The thread has the mutex again when the wait ends, also by cancellation.
class ConditionWait {
 public:
  ConditionWait(Condition condition, pthread_mutex_t* mutex, Deadline end, Caller caller)
      : use_(use_of(mutex)), caller_(caller), timed_(end, caller) {
    check_not_destroyed(condition, kCondition, caller);
    touch_primitive(condition, caller);
    const u64 identity = begin_condition_wait(use_, caller);  // Without one, the wait may fail.
    watched_.emplace(
        Wait{.what = Wait::For::condition,
             .target = address_of(condition),
             .is_private = end == nullptr && libc::is_private(condition) && identity != 0,
             .mutex = use_.address,
             .value = identity,
             .is_unmet = is_mutex_lost},
        caller);
  }
  ConditionWait(const ConditionWait&) = delete;
  ~ConditionWait() {
    watched_.reset();
    if (holds_mutex_) lock_acquired(use_, caller_);
  }

  int ended(int error) {
    if (error == 0 || error == EOWNERDEAD) watched_->was_woken();
    if (error == EOWNERDEAD) lock_recovered(use_.address);
    holds_mutex_ = error != EPERM && error != ENOTRECOVERABLE;
    return error;
  }

  int ended_c11(int result) {
    if (result == thrd_success) watched_->was_woken();
    return result;
  }

 private:
  static bool is_mutex_lost(const Wait& wait) {
    const auto* mutex = pointer_to<pthread_mutex_t>(wait.mutex);
    return libc::is_locked(mutex) && libc::is_private(mutex);
  }

  LockUse use_;
  Caller caller_;
  TimedWait timed_;
  std::optional<WatchedWait> watched_;
  bool holds_mutex_ = true;
};

void waking(Condition condition, u32 count, Caller caller) {
  check_not_destroyed(condition, kCondition, caller);
  condition_waking(condition, libc::has_waiters(condition) ? count : 0, caller);
}

template <class Destroy>
int destroy(Condition condition, Caller caller, Destroy real) {
  overwrite_primitive(condition, caller);
  if (!libc::has_waiters(condition)) return real();
  const WatchedWait watched(
      {.what = Wait::For::unused_condition,
       .target = address_of(condition),
       .is_private = libc::is_private(condition),
       .is_unmet =
           [](const Wait& wait) {
             return libc::has_waiters(pointer_to<pthread_cond_t>(wait.target));
           }},
      caller);
  return real();
}

// Destroying these natively touches no memory, and another process may initialise a shared one.
template <class Primitive>
void mark_destroyed(const Primitive* object) {
  const Range bytes = Range::of(object, sizeof *object);
  if (object != nullptr && mapped_prefix(bytes) == bytes && libc::is_private(object)) {
    libc::mark_of(object) = libc::kDestroyedMark;
  }
}

void check_semaphore(const sem_t* semaphore, Caller caller) {
  if (libc::is_private(semaphore)) check_not_destroyed(semaphore, "semaphore", caller);
}

}  // namespace

VIEWSAN_WRAP(int, pthread_cond_wait, Condition condition, pthread_mutex_t* mutex) {
  return ConditionWait(condition, mutex, nullptr, Caller()).ended(real(condition, mutex));
}

VIEWSAN_WRAP(int, pthread_cond_timedwait, Condition condition, pthread_mutex_t* mutex,
             Deadline end) {
  return ConditionWait(condition, mutex, end, Caller()).ended(real(condition, mutex, end));
}

VIEWSAN_WRAP(int, pthread_cond_clockwait, Condition condition, pthread_mutex_t* mutex, int clock,
             Deadline end) {
  return ConditionWait(condition, mutex, end, Caller()).ended(real(condition, mutex, clock, end));
}

// C11's types are built as POSIX's.
VIEWSAN_WRAP(int, cnd_wait, Condition condition, pthread_mutex_t* mutex) {
  return ConditionWait(condition, mutex, nullptr, Caller()).ended_c11(real(condition, mutex));
}

VIEWSAN_WRAP(int, cnd_timedwait, Condition condition, pthread_mutex_t* mutex, Deadline end) {
  return ConditionWait(condition, mutex, end, Caller()).ended_c11(real(condition, mutex, end));
}

VIEWSAN_WRAP(int, pthread_cond_destroy, Condition condition) {
  return destroy(condition, Caller(), [&] { return real(condition); });
}

VIEWSAN_WRAP(int, cnd_destroy, Condition condition) {
  return destroy(condition, Caller(), [&] { return real(condition); });
}

#define VIEWSAN_WAKES(name, count) \
  VIEWSAN_BEFORE(name, Condition condition) { waking(condition, count, call.caller); }
#define VIEWSAN_TAKES_SEMAPHORE(name, end)                                     \
  VIEWSAN_AROUND(name) {                                                       \
    const auto* semaphore = pointer_to<const sem_t>(a);                        \
    before_taking(semaphore, call.caller);                                     \
    const TimedWait timed(pointer_to<timespec>(end), call.caller);             \
    const Word error = real(a, b, c, d, e, f);                                 \
    check_semaphore(semaphore, call.caller);                                   \
    if (static_cast<int>(error) == 0) semaphore_taken(semaphore, call.caller); \
    return error;                                                              \
  }
#define VIEWSAN_MARKS_LIFE(prefix, Primitive)                        \
  VIEWSAN_AFTER(prefix##_init, int error, const Primitive* object) { \
    call.needs_room_for(object);                                     \
    overwrite_primitive(object, call.caller);                        \
    if (error == 0) libc::mark_of(object) = 0;                       \
  }                                                                  \
  VIEWSAN_BEFORE(prefix##_destroy, const Primitive* object) {        \
    overwrite_primitive(object, call.caller);                        \
    mark_destroyed(object);                                          \
  }

VIEWSAN_WAKES(pthread_cond_signal, 1)
VIEWSAN_WAKES(pthread_cond_broadcast, INT_MAX)
VIEWSAN_WAKES(cnd_signal, 1)
VIEWSAN_WAKES(cnd_broadcast, INT_MAX)
VIEWSAN_BEFORE(pthread_cond_init, Condition condition) {
  call.needs_room_for(condition);
  overwrite_primitive(condition, call.caller);
}
VIEWSAN_BEFORE(cnd_init, Condition condition) { wrap_pthread_cond_init::row(call, condition); }

VIEWSAN_MARKS_LIFE(sem, sem_t)
VIEWSAN_TAKES_SEMAPHORE(sem_trywait, 0)
VIEWSAN_TAKES_SEMAPHORE(sem_timedwait, b)
VIEWSAN_TAKES_SEMAPHORE(sem_clockwait, c)
VIEWSAN_TAKES_SEMAPHORE(sem_getvalue, 0)
VIEWSAN_BEFORE(sem_post, const sem_t* semaphore) {
  check_semaphore(semaphore, call.caller);
  if (explore::is_explored()) explore::before_post(semaphore);
  semaphore_posting(semaphore, call.caller);
}

VIEWSAN_WRAP(int, sem_wait, sem_t* semaphore) {
  check_semaphore(semaphore, Caller());
  before_taking(semaphore, Caller());
  std::optional<WatchedWait> watched;
  if (libc::is_empty(semaphore)) {
    watched.emplace(
        Wait{.what = Wait::For::semaphore,
             .target = address_of(semaphore),
             .is_private = libc::is_private(semaphore),
             .is_unmet =
                 [](const Wait& wait) { return libc::is_empty(pointer_to<sem_t>(wait.target)); }},
        Caller());
  }
  const int error = real(semaphore);
  watched.reset();
  if (error == 0) semaphore_taken(semaphore, Caller());
  return error;
}

VIEWSAN_MARKS_LIFE(pthread_barrier, pthread_barrier_t)

// glibc would divide by zero, or wait for a number of threads that nobody chose.
static void check_barrier(const pthread_barrier_t* barrier, Caller caller) {
  if (libc::is_uninitialised(barrier)) {
    report_invalid_use(barrier, "barrier", "was never initialised", caller);
    if (report_count() != 0) observe([](Thread&) { halt(); });
  }
  if (libc::is_private(barrier)) check_not_destroyed(barrier, "barrier", caller);
}

VIEWSAN_WRAP(int, pthread_barrier_wait, pthread_barrier_t* barrier) {
  check_barrier(barrier, Caller());
  if (explore::is_explored()) explore::before_arrival(barrier);
  const bool is_private = libc::is_private(barrier);
  std::shared_ptr<BarrierRound> round = barrier_arriving(
      barrier, libc::parties_of(barrier),
      is_private ? std::nullopt : std::optional(libc::open_round(barrier)), Caller());
  std::optional<WatchedWait> watched;
  if (round != nullptr && is_private && !round->is_full) {
    watched.emplace(
        Wait{.what = Wait::For::barrier,
             .target = address_of(barrier),
             .value = address_of(round.get()),
             .is_unmet =
                 [](const Wait& wait) { return !pointer_to<BarrierRound>(wait.value)->is_full; }},
        Caller());
  }
  const int result = explore::is_explored() ? explore::pass_barrier(barrier) : real(barrier);
  watched.reset();
  observe([&](Thread& thread) {
    if (round != nullptr) std::exchange(round, nullptr)->receive(thread);
  });
  return result;
}

}  // namespace viewsan::rt
