// Models of locks, condition variables, semaphores and futexes.
#include <semaphore.h>

#include <climits>

#include "intercept/explored/common.hpp"
#include "intercept/mutexes.hpp"

namespace viewsan::rt::explore {
namespace {

using Mutex = pthread_mutex_t*;

long lock_by(const RealCall& real, Memory lock, LockType type, clockid_t clock, Moment end) {
  if (!is_valid(end)) return EINVAL;
  return await_lock(lock, type, VirtualTime::when(clock, end)) ? real() : ETIMEDOUT;
}

// Inside a section the wrappers pass their calls straight on.
int wait_by(Memory condition, Mutex mutex, clockid_t clock, Moment end) {
  if (!is_valid(end)) return EINVAL;
  const auto unlock = [&] {
    const Section section;
    return pthread_mutex_unlock(mutex);
  };
  const auto lock = [&] {
    const Section section;
    return pthread_mutex_lock(mutex);
  };
  return wait_on_condition(condition, mutex, VirtualTime::when(clock, end), unlock, lock);
}

// A thread outside the execution may be waiting too.
long notify_then(const RealCall& real, Memory condition, int most) {
  notify(Range::of(condition, 1), most);
  return real();
}

long take_by(const RealCall& real, sem_t* semaphore, clockid_t clock, Moment end) {
  if (!is_valid(end)) return failing_with(EINVAL);
  const auto has_value = [&] {
    int value = 0;
    return sem_getvalue(semaphore, &value) != 0 || value > 0;
  };
  const bool is_ready = wait_restartably({.action = Action::take,
                                          .object = Range::of(semaphore, 1),
                                          .touch = kPrimitive,
                                          .effect = Effect::change,
                                          .is_ready = has_value,
                                          .deadline = VirtualTime::when(clock, end)});
  return is_ready ? real() : -1;
}

}  // namespace

#define VIEWSAN_LOCKS_BY(timed, clocked, type)                       \
  VIEWSAN_MODEL(timed, Memory lock, Moment end) {                    \
    return lock_by(real, lock, type, CLOCK_REALTIME, end);           \
  }                                                                  \
  VIEWSAN_MODEL(clocked, Memory lock, clockid_t clock, Moment end) { \
    return lock_by(real, lock, type, clock, end);                    \
  }
#define VIEWSAN_UNLOCKS(name)        \
  VIEWSAN_MODEL(name, Memory lock) { \
    before_unlock(lock);             \
    return real();                   \
  }

VIEWSAN_LOCKS_BY(pthread_mutex_timedlock, pthread_mutex_clocklock, LockType::mutex)
VIEWSAN_LOCKS_BY(pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock, LockType::reader)
VIEWSAN_LOCKS_BY(pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock, LockType::writer)
VIEWSAN_UNLOCKS(pthread_mutex_unlock)
VIEWSAN_UNLOCKS(pthread_rwlock_unlock)
VIEWSAN_UNLOCKS(pthread_spin_unlock)
VIEWSAN_UNLOCKS(mtx_unlock)

VIEWSAN_MODEL(mtx_timedlock, Memory mutex, Moment end) {
  return await_lock(mutex, LockType::mutex, VirtualTime::when(CLOCK_REALTIME, end)) ? real()
                                                                                    : thrd_timedout;
}
VIEWSAN_MODEL(mtx_trylock, Memory mutex) {
  before_try_lock(mutex, LockType::mutex);
  return real();
}

VIEWSAN_MODEL(pthread_cond_wait, Memory condition, Mutex mutex) {
  return wait_by(condition, mutex, CLOCK_REALTIME, nullptr);
}
VIEWSAN_MODEL(pthread_cond_timedwait, const pthread_cond_t* condition, Mutex mutex, Moment end) {
  return wait_by(condition, mutex, libc::clock_of(condition), end);
}
VIEWSAN_MODEL(pthread_cond_clockwait, Memory condition, Mutex mutex, clockid_t clock, Moment end) {
  return wait_by(condition, mutex, clock, end);
}
VIEWSAN_MODEL(cnd_wait, Memory condition, Mutex mutex) {
  return c11_result(wait_by(condition, mutex, CLOCK_REALTIME, nullptr));
}
VIEWSAN_MODEL(cnd_timedwait, Memory condition, Mutex mutex, Moment end) {
  return c11_result(wait_by(condition, mutex, CLOCK_REALTIME, end));
}
VIEWSAN_MODEL(pthread_cond_signal, Memory condition) { return notify_then(real, condition, 1); }
VIEWSAN_MODEL(pthread_cond_broadcast, Memory condition) {
  return notify_then(real, condition, INT_MAX);
}
VIEWSAN_MODEL(cnd_signal, Memory condition) { return notify_then(real, condition, 1); }
VIEWSAN_MODEL(cnd_broadcast, Memory condition) { return notify_then(real, condition, INT_MAX); }

VIEWSAN_MODEL(sem_wait, sem_t* semaphore) {
  return take_by(real, semaphore, CLOCK_REALTIME, nullptr);
}
VIEWSAN_MODEL(sem_timedwait, sem_t* semaphore, Moment end) {
  return take_by(real, semaphore, CLOCK_REALTIME, end);
}
VIEWSAN_MODEL(sem_clockwait, sem_t* semaphore, clockid_t clock, Moment end) {
  return take_by(real, semaphore, clock, end);
}
VIEWSAN_MODEL(sem_trywait, Memory semaphore) {
  const Section section;
  Step& step = execution().take(
      {.action = Action::take, .object = Range::of(semaphore, 1), .touch = kPrimitive});
  const int error = real.as_int();
  if (error != 0) step.result = Result::in_vain;
  if (error == 0) execution().scheduler.changed(execution().self());
  return error;
}
VIEWSAN_MODEL(sem_getvalue) {
  wait_for({.action = Action::kernel,
            .object = Range::of(pointer_to(real.words[0]), 1),
            .touch = kReads | kNewest});
  return real();
}

std::optional<long> run_system_call(long number, const std::array<Word, 6>& words, Caller caller) {
  const Carrier* carrier = execution().self().carrier;
  if (number == SYS_gettid && carrier != nullptr) return carrier->kernel_id;
  if (number == SYS_sched_yield) return sched_yield();
  if (number == SYS_getrandom) execution().record().outside_source = "getrandom";
  if (number != SYS_futex) return std::nullopt;
  const std::optional<long> result =
      run_futex(words, CallStack::is_direct(caller.return_address()));
  return result && *result < 0 ? failing_with(static_cast<int>(-*result)) : result;
}

}  // namespace viewsan::rt::explore
