// The only thread left may drop the shared reads that it has seen, and no others.
// case: clean
// case: data-race env:RUN=unseen_reader env:BROKEN=1
// case: data-race env:RUN=later_readers env:BROKEN=1
// case: data-race env:RUN=armed_timer
#include "../support/scenario.h"

#include <dirent.h>
#include <signal.h>
#include <time.h>

enum { kReaders = 4, kRoundsBeforeArming = 3 };

_Alignas(256) volatile long table[32];

// Often enough to be recorded in its read set.
static void read_table(void) {
  static __thread int mine;
  for (int round = 0; round < 4; ++round) {
    __atomic_store_n(&mine, round, __ATOMIC_RELEASE);
    for (int i = 1; i < 32; ++i) KEEP(table[i]);
  }
}

static void read_in_turn(void) { read_table(), end_turn(); }

static void start_readers(pthread_t* readers) {
  for (int i = 0; i < kReaders; ++i) {
    const int before = __atomic_load_n(&turn, __ATOMIC_RELAXED);
    readers[i] = start(read_in_turn);
    wait_for_turn(before + 1);
  }
}

static void join_all(const pthread_t* readers, int count) {
  for (int i = 0; i < count; ++i) join(readers[i]);
}

static int kernel_threads(void) {
  DIR* tasks = opendir("/proc/self/task");
  int count = -2;
  while (readdir(tasks) != NULL) ++count;
  closedir(tasks);
  return count;
}

static void write_elsewhere(void) { table[0] = 2; }
static void write_twice(void) {
  write_elsewhere();
  table[20] = 1;
}

SCENARIO(unseen_reader) {
  pthread_t readers[kReaders];
  start_readers(readers);
  join_all(readers, broken ? kReaders - 1 : kReaders);
  if (broken) pthread_detach(readers[kReaders - 1]);
  while (kernel_threads() > 1) sched_yield();
  write_twice();
}

SCENARIO(later_readers) {
  pthread_t readers[kReaders];
  start_readers(readers), join_all(readers, kReaders);
  write_elsewhere();
  start_readers(readers), join_all(readers, kReaders - 1);
  if (broken) write_twice();
  join(readers[kReaders - 1]);
}

static void on_timer(union sigval unused) {
  table[20] = 3;
  end_turn();
}

static pthread_barrier_t arming;

// By the time of the arming it has a read set, which alone holds the reads that follow.
static void read_before_and_after_arming(void) {
  for (int i = 0; i < kRoundsBeforeArming; ++i) read_table(), pthread_barrier_wait(&arming);
  pthread_barrier_wait(&arming);
  read_table();
}

// The C library's thread comes after the readers have gone, and has seen only up to the arming.
ALONE(armed_timer) {
  struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = on_timer};
  const struct itimerspec soon = {.it_value.tv_nsec = 300000000};
  timer_t timer;
  pthread_t readers[kReaders];
  pthread_barrier_init(&arming, NULL, kReaders + 1);
  for (int i = 0; i < kReaders; ++i) readers[i] = start(read_before_and_after_arming);
  for (int i = 0; i < kRoundsBeforeArming; ++i) pthread_barrier_wait(&arming);
  CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
  CHECK(timer_settime(timer, 0, &soon, NULL) == 0);
  pthread_barrier_wait(&arming);
  join_all(readers, kReaders);
  write_elsewhere();
  wait_for_turn(1);
  timer_delete(timer);
  pthread_barrier_destroy(&arming);
}
