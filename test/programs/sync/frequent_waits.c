// Thousands of waits on a condition variable: no signal is lost or invented, and none orders.
// case: clean
// case: data-race env:RUN=signal_orders_nothing env:BROKEN=1
#include "../support/scenario.h"

#include <errno.h>
#include <sys/wait.h>
#include <threads.h>

enum { kRounds = 4000, kCrowd = 3 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
static int waits, wakings, signals;

static void lock(void) { CHECK(pthread_mutex_lock(&mutex) == 0); }
static void unlock(void) { CHECK(pthread_mutex_unlock(&mutex) == 0); }

// Returns with the mutex.
static void await_count(const int* count, int least) {
  for (lock(); *count < least; lock()) unlock(), sched_yield();
}

// Spreads the signals over the time in which a waiter falls asleep.
static void dawdle(int round) {
  for (int pauses = round % 2 * (round * 7 % 1500); pauses > 0; --pauses) __builtin_ia32_pause();
}

// No loop around a wait makes up for a signal that is lost or invented.
static void wait_each_round(void) {
  lock();
  for (int round = 0; round < kRounds; ++round) {
    ++waits;
    CHECK(pthread_cond_wait(&condition, &mutex) == 0);
    CHECK(++wakings <= signals);
  }
  unlock();
}

static void signal_each_round(int (*send)(pthread_cond_t*), int waiters) {
  waits = wakings = signals = 0;
  pthread_t threads[kCrowd];
  for (int i = 0; i < waiters; ++i) threads[i] = start(wait_each_round);
  for (int round = 1; round <= kRounds; ++round) {
    await_count(&waits, round * waiters);
    signals += waiters;
    unlock(), dawdle(round), send(&condition);
  }
  for (int i = 0; i < waiters; ++i) join(threads[i]);
}

static int signal_as_c11(pthread_cond_t* target) { return cnd_signal((cnd_t*)target); }

static int signal_all_in_turn(pthread_cond_t* target) {
  lock();
  for (int i = 0; i < kCrowd; ++i) pthread_cond_signal(target);
  unlock();
  return 0;
}

SCENARIO(signal) { signal_each_round(pthread_cond_signal, 1); }
SCENARIO(c11_signal) { signal_each_round(signal_as_c11, 1); }
SCENARIO(broadcast) { signal_each_round(pthread_cond_broadcast, kCrowd); }
SCENARIO(signal_for_each_waiter) { signal_each_round(signal_all_in_turn, kCrowd); }

static void expect_mutex_and_unlock(void* unused) {
  CHECK(pthread_mutex_trylock(&mutex) == EBUSY);
  KEEP(unused), unlock();
}

static void wait_for_ever(void) {
  lock(), ++waits;
  pthread_cleanup_push(expect_mutex_and_unlock, NULL);
  for (;;) pthread_cond_wait(&condition, &mutex);
  pthread_cleanup_pop(0);
}

SCENARIO(cancellation) {
  waits = 0;
  const pthread_t thread = start(wait_for_ever);
  await_count(&waits, 1), unlock();
  pthread_cancel(thread), join(thread);
}

static void time_out(void) {
  lock();
  CHECK(pthread_cond_timedwait(&condition, &mutex, &(struct timespec){0}) == ETIMEDOUT);
  CHECK(pthread_cond_timedwait(&condition, &mutex, &(struct timespec){0, -1}) == EINVAL);
  expect_mutex_and_unlock(NULL);
}

SCENARIO(time_out) { join(start(time_out)); }

SCENARIO(fork_beside_a_waiter) {
  waits = 0;
  const pthread_t thread = start(wait_for_ever);
  await_count(&waits, 1);
  const pid_t child = fork();
  unlock();
  if (child == 0) {
    pthread_cond_init(&condition, NULL);
    signal_each_round(pthread_cond_signal, 1);
    _exit(0);
  }
  int status = 1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  pthread_cancel(thread), join(thread);
}

static volatile int data;

static void wait_and_read(void) {
  lock(), ++waits;
  pthread_cond_wait(&condition, &mutex);
  unlock(), KEEP(data);
}

SCENARIO(signal_orders_nothing) {
  waits = 0;
  const pthread_t thread = start(wait_and_read);
  await_count(&waits, 1);
  if (!broken) data = 1;
  unlock();
  if (broken) data = 1;
  pthread_cond_signal(&condition), join(thread);
}
