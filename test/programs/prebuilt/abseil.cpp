// Abseil's primitives. Each broken scenario races on the variable of its name.
//
// case: clean full -DNDEBUG -labsl_synchronization -labsl_base -labsl_spinlock_wait -labsl_time -labsl_raw_logging_internal
// case: data-race full -DNDEBUG -labsl_synchronization -labsl_base -labsl_spinlock_wait -labsl_time -labsl_raw_logging_internal env:BROKEN=1
// expect: race on 'data_mutex'
// expect: race on 'data_trylock'
// expect: race on 'data_reader'
// expect: race on 'data_polled'
// expect: race on 'data_awaited'
// expect: race on 'data_counter'
// expect: race on 'data_once'
// expect: race on 'data_readers'
// expect: race on 'data_await'
// expect: race on 'data_lock_when'
// expect: race on 'data_condition'
// expect: race on 'data_barrier'
#include "../support/scenario.h"

#include <absl/base/call_once.h>
#include <absl/synchronization/barrier.h>
#include <absl/synchronization/blocking_counter.h>
#include <absl/synchronization/mutex.h>
#include <absl/synchronization/notification.h>

static absl::Mutex mutex;
static absl::CondVar condition;
static absl::Notification polled, awaited;
static absl::BlockingCounter counter(1);
static absl::once_flag once;

static void pass_mutex() { const absl::MutexLock hold(&mutex); }

ORDERING(mutex, , pass_mutex(), pass_mutex())
ORDERING(trylock, , pass_mutex(), (CHECK(mutex.TryLock()), mutex.Unlock()))
ORDERING(reader, , pass_mutex(), absl::ReaderMutexLock{&mutex})
ORDERING(polled, , polled.Notify(), CHECK(polled.HasBeenNotified()))
ORDERING(awaited, , awaited.Notify(), awaited.WaitForNotification())
ORDERING(counter, , counter.DecrementCount(), counter.Wait())
ORDERING(once, , absl::call_once(once, [] {}), absl::call_once(once, [] {}))

static volatile int data_readers;
static void write_as_reader() {
  broken ? mutex.ReaderLock() : mutex.Lock();
  data_readers = 1;
  broken ? mutex.ReaderUnlock() : mutex.Unlock();
}
SCENARIO(readers) { unordered(write_as_reader, write_as_reader); }

// The waiter's condition is also evaluated by the thread that unlocks.
static bool is_ready;
static volatile int data_await, data_lock_when, data_condition, data_barrier;
template <volatile int& Data>
static void make_ready() {
  mutex.Lock();
  is_ready = true;
  if (!broken) Data = 1;
  condition.Signal();
  mutex.Unlock();
  if (broken) Data = 1;
}

#define WAITING(id, wait)                                  \
  SCENARIO(id) {                                           \
    mutex.Lock();                                          \
    const pthread_t thread = start(make_ready<data_##id>); \
    wait;                                                  \
    is_ready = false;                                      \
    KEEP(data_##id);                                       \
    mutex.Unlock();                                        \
    join(thread);                                          \
  }

WAITING(await, mutex.Await(absl::Condition(&is_ready)))
WAITING(lock_when, (mutex.Unlock(), mutex.LockWhen(absl::Condition(&is_ready))))
WAITING(condition, while (!is_ready) condition.WaitWithTimeout(&mutex, absl::Hours(1)))

static absl::Barrier* barrier;
static void pass_barrier() { if (barrier->Block()) delete barrier; }
SCENARIO(barrier) {
  barrier = new absl::Barrier(2);
  const pthread_t thread = start([] {
    if (!broken) data_barrier = 1;
    pass_barrier();
    if (broken) data_barrier = 1;
  });
  pass_barrier();
  KEEP(data_barrier);
  join(thread);
}
