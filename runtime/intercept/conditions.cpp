// Condition variables, semaphores and barriers. A condition variable orders nothing by itself: a
// wait may end spuriously, so only its mutex can be relied on.
#include "checks/deadlock.hpp"
#include "checks/signalling.hpp"
#include "explore/hooks.hpp"
#include "intercept/mutexes.hpp"
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

using Deadline = const timespec*;

// The thread has the mutex again when the wait ends, also by cancellation.
class ConditionWait {
 public:
  ConditionWait(const void* condition, pthread_mutex_t* mutex, Caller caller)
      : use_(use_of(mutex)), caller_(caller) {
    touch_primitive(condition, caller);
    begin_condition_wait(use_, caller);
  }
  ConditionWait(const ConditionWait&) = delete;
  ~ConditionWait() { holds_mutex_ ? lock_acquired(use_, caller_) : end_long_wait(); }

  int ended(int error) {
    if (error == EOWNERDEAD) lock_recovered(use_.address);
    holds_mutex_ = error != EPERM && error != ENOTRECOVERABLE;
    return error;
  }

 private:
  LockUse use_;
  Caller caller_;
  bool holds_mutex_ = true;
};

}  // namespace

VIEWSAN_WRAP(int, pthread_cond_wait, pthread_cond_t* condition, pthread_mutex_t* mutex) {
  return ConditionWait(condition, mutex, Caller()).ended(real(condition, mutex));
}

VIEWSAN_WRAP(int, pthread_cond_timedwait, pthread_cond_t* condition, pthread_mutex_t* mutex,
             Deadline end) {
  return ConditionWait(condition, mutex, Caller()).ended(real(condition, mutex, end));
}

VIEWSAN_WRAP(int, pthread_cond_clockwait, pthread_cond_t* condition, pthread_mutex_t* mutex,
             int clock, Deadline end) {
  return ConditionWait(condition, mutex, Caller()).ended(real(condition, mutex, clock, end));
}

VIEWSAN_WRAP(int, cnd_wait, cnd_t* condition, mtx_t* mutex) {
  const ConditionWait wait(condition, libc::as_posix(mutex), Caller());
  return real(condition, mutex);
}

VIEWSAN_WRAP(int, cnd_timedwait, cnd_t* condition, mtx_t* mutex, Deadline end) {
  const ConditionWait wait(condition, libc::as_posix(mutex), Caller());
  return real(condition, mutex, end);
}

#define VIEWSAN_TOUCHES(name) \
  VIEWSAN_BEFORE(name, Memory object) { touch_primitive(object, call.caller); }
#define VIEWSAN_OVERWRITES(name) \
  VIEWSAN_BEFORE(name, Memory object) { overwrite_primitive(object, call.caller); }
#define VIEWSAN_TAKES_SEMAPHORE(name)                        \
  VIEWSAN_AFTER(name, int error, Memory semaphore) {         \
    if (error == 0) semaphore_taken(semaphore, call.caller); \
  }

VIEWSAN_TOUCHES(pthread_cond_signal)
VIEWSAN_TOUCHES(pthread_cond_broadcast)
VIEWSAN_TOUCHES(cnd_signal)
VIEWSAN_TOUCHES(cnd_broadcast)
VIEWSAN_OVERWRITES(pthread_cond_init)
VIEWSAN_OVERWRITES(pthread_cond_destroy)
VIEWSAN_OVERWRITES(cnd_init)
VIEWSAN_OVERWRITES(cnd_destroy)

VIEWSAN_OVERWRITES(sem_init)
VIEWSAN_OVERWRITES(sem_destroy)
VIEWSAN_TAKES_SEMAPHORE(sem_wait)
VIEWSAN_TAKES_SEMAPHORE(sem_trywait)
VIEWSAN_TAKES_SEMAPHORE(sem_timedwait)
VIEWSAN_TAKES_SEMAPHORE(sem_clockwait)
VIEWSAN_TAKES_SEMAPHORE(sem_getvalue)
VIEWSAN_BEFORE(sem_post, Memory semaphore) {
  if (explore::is_explored()) explore::before_post(semaphore);
  semaphore_posting(semaphore, call.caller);
}

VIEWSAN_OVERWRITES(pthread_barrier_destroy)

VIEWSAN_AFTER(pthread_barrier_init, int error, Memory barrier, Memory /*attributes*/,
              unsigned parties) {
  overwrite_primitive(barrier, call.caller);
  if (error == 0) barrier_created(barrier, parties);
}

VIEWSAN_WRAP(int, pthread_barrier_wait, pthread_barrier_t* barrier) {
  if (explore::is_explored()) explore::before_arrival(barrier);
  std::shared_ptr<Channel> round = barrier_arriving(barrier, Caller());
  const int result = explore::is_explored() ? explore::pass_barrier(barrier) : real(barrier);
  observe([&](Thread& thread) {
    if (round != nullptr) std::exchange(round, nullptr)->receive(thread);
  });
  return result;
}

}  // namespace viewsan::rt
