// case: clean
// case: deadlock env:RUN=join_under_lock env:BROKEN=1
// expect: Join of T1 by the main thread
// expect: Wait for 'mutex', which the main thread holds
// case: deadlock env:RUN=join_of_a_waiter env:BROKEN=1
// case: deadlock env:RUN=mutual_join
// case: deadlock env:RUN=writer_behind_reader
// case: deadlock env:RUN=reader_behind_writer env:BROKEN=1
// expect: Wait for 'rwlock', which T1 is to write first
// case: deadlock env:RUN=once_under_lock env:BROKEN=1
// expect: Wait for the initialiser behind 'once', which T1 runs
// case: deadlock env:RUN=once_within_itself
// expect: deadlock of 1 thread$
// case: lock-misuse env:RUN=unlock_of_unheld
// expect: unlock of 'mutex', which is not held
// case: lock-misuse env:RUN=unlock_by_stranger
// expect: unlock of 'mutex', which another thread holds
// case: lock-misuse env:RUN=relock
// expect: second lock of 'mutex' by its holder
// case: lock-misuse env:RUN=upgrade
// case: lock-misuse env:RUN=destroy_held
// expect: destruction of 'mutex' while it is held
// case: lock-misuse env:RUN=wait_without_lock
#include "../support/scenario.h"

#include <errno.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }
static void pass(void) { lock(), unlock(); }

SCENARIO(join_under_lock) {
  lock();
  const pthread_t thread = start(pass);
  if (!broken) usleep(250000), unlock();  // A long wait is no deadlock.
  join(thread);
}

static bool stop;

static void wait_for_stop(void) {
  lock(), end_turn();
  while (!stop) pthread_cond_wait(&changed, &mutex);
  unlock();
}

SCENARIO(join_of_a_waiter) {
  const pthread_t thread = start(wait_for_stop);
  wait_for_turn(1), lock();
  stop = true;
  pthread_cond_signal(&changed);
  if (!broken) unlock();
  join(thread);
}

SCENARIO(checking_mutex_refuses_by_itself) {
  pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  CHECK(pthread_mutex_unlock(&checking) == EPERM && pthread_mutex_lock(&checking) == 0);
  CHECK(pthread_mutex_lock(&checking) == EDEADLK && pthread_mutex_unlock(&checking) == 0);
}

static pthread_t first, second;
static void join_first(void) { join(first); }
static void join_second(void) { second = start(join_first), join(second); }
static void start_ring(void) { join(start(join_second)); }
ALONE(mutual_join) { first = pthread_self(), start_ring(); }

static void write_lock(void) { pthread_rwlock_wrlock(&rwlock); }
ALONE(writer_behind_reader) { pthread_rwlock_rdlock(&rwlock), join(start(write_lock)); }
static void pass_as_writer(void) { write_lock(), pthread_rwlock_unlock(&rwlock); }

SCENARIO(reader_behind_writer) {
  if (broken) rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
  pthread_rwlock_rdlock(&rwlock);
  const pthread_t writer = start(pass_as_writer);
  while (broken && pthread_rwlock_tryrdlock(&rwlock) == 0) pthread_rwlock_unlock(&rwlock);
  usleep(150000), pthread_rwlock_rdlock(&rwlock);
  pthread_rwlock_unlock(&rwlock), pthread_rwlock_unlock(&rwlock), join(writer);
}

static pthread_once_t once = PTHREAD_ONCE_INIT;
static void initialise(void) { end_turn(), usleep(150000), pass(); }
static void initialise_once(void) { pthread_once(&once, initialise); }

SCENARIO(once_under_lock) {
  if (broken) lock();
  const pthread_t thread = start(initialise_once);
  wait_for_turn(1), initialise_once(), join(thread);
}

ALONE(once_within_itself) { pthread_once(&once, initialise_once); }

ALONE(upgrade) { pthread_rwlock_rdlock(&rwlock), write_lock(); }
ALONE(unlock_of_unheld) { unlock(); }
ALONE(unlock_by_stranger) { lock(), join(start(unlock)); }
ALONE(relock) { lock(), lock(); }
ALONE(destroy_held) { lock(), pthread_mutex_destroy(&mutex); }
ALONE(wait_without_lock) { pthread_cond_timedwait(&changed, &mutex, &(struct timespec){0}); }
