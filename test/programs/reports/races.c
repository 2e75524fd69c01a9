// The wording of a race: its history, and a hint only where one is true.
// case: data-race env:RUN=history
// expect: ^WARNING: ViewSanitizer: data race on 'data' \(4 bytes, global\)\n  Read by the main thread:\n    #0 read_data .*races.c:\d+:\d+$
// expect: ^  Write that it has not seen, by thread T1 'writer' \(started at .*\):$
// expect: History of 'data':\n +initial value\n +write by the main thread, \S+ +<- the main thread's view ends here\n +write by T1, \S+\n
// expect: ^SUMMARY: ViewSanitizer: data-race .*races.c:\d+ in read_data$
// reject: Missing edge|\x1b
// case: data-race color=always env:RUN=history
// expect: \x1b\[[0-9;]*mWARNING
// case: data-race strip_path_prefix=programs/ env:RUN=history
// expect: #0 read_data reports/races.c
// case: data-race env:RUN=both_relaxed
// expect: Missing edge: the main thread read 'ready' \(relaxed, .*\) from T1's store \(relaxed, .*\)\.\n +Make the store release and the load acquire\.
// case: data-race env:RUN=store_relaxed
// expect: ^ +Make the store release\.
// case: data-race env:RUN=load_relaxed
// expect: Make the load acquire, or follow it with an acquire fence
// case: data-race env:RUN=fence_unmatched
// expect: Put an acquire fence before the access
// case: data-race env:RUN=flag_before_write
// reject: Missing edge
// case: data-race env:RUN=lock_not_taken
// expect: Missing edge: T1 held 'mutex' \(taken at .*\), and the main thread does not
// case: data-race env:RUN=lock_taken_only_here
// expect: Missing edge: the main thread holds 'mutex' \(taken at .*\), and T1 did not
// case: data-race env:RUN=read_locks
// expect: both threads held 'rwlock' only for reading
// case: data-race env:RUN=lock_released_before
// reject: Missing edge
// case: data-race here env:RUN=very_old
// expect: further callers are no longer recorded
// case: data-race env:RUN=repeated
// expect: 1 report$
// case: data-race env:RUN=on_heap
// expect: data race on 4 bytes at offset 8 of a heap block of 16 bytes[\s\S]*Allocated by the main
// case: data-race env:RUN=on_stack
// expect: 'own' \(4 bytes, local of the main thread\)
#include "../support/scenario.h"

#include <signal.h>

static volatile int data;
static int ready;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

static void write_data(void) { data = 2; }  // HERE
static void read_data(void) { KEEP(data); }

// Unlike a turn, the wait reads no atomic that the writer stored to, so no hint is true.
static void when_ended(pthread_t thread, void (*step)(void)) {
  clockid_t clock;
  while (pthread_getcpuclockid(thread, &clock) == 0) sched_yield();
  step();
  join(thread);
}

static void after_silence(void (*first)(void), void (*second)(void)) {
  when_ended(start(first), second);
}

#define RACE(id, first, second)             \
  static void first_##id(void) { first; }   \
  static void second_##id(void) { second; } \
  ALONE(id) { after_silence(first_##id, second_##id); }

#define STORE(order) __atomic_store_n(&ready, 1, __ATOMIC_##order)
#define LOAD(order) KEEP(__atomic_load_n(&ready, __ATOMIC_##order))
#define LOCKED(step) pthread_mutex_lock(&mutex), step, pthread_mutex_unlock(&mutex)
#define READ_LOCKED(step) pthread_rwlock_rdlock(&rwlock), step, pthread_rwlock_unlock(&rwlock)

static void write_by_name(void) { pthread_setname_np(pthread_self(), "writer"), write_data(); }
ALONE(history) { data = 1, after_silence(write_by_name, read_data); }

static void work_for_long(void) {
  static volatile int own[64];
  for (int i = 0; i < 300000; ++i) LOCKED(own[i % 64] = i);
}

// clang-format off
RACE(both_relaxed, write_data(); STORE(RELAXED), LOAD(RELAXED); read_data())
RACE(store_relaxed, write_data(); STORE(RELAXED), LOAD(ACQUIRE); read_data())
RACE(load_relaxed, write_data(); STORE(RELEASE), LOAD(RELAXED); read_data())
RACE(fence_unmatched, write_data(); __atomic_thread_fence(__ATOMIC_RELEASE); STORE(RELAXED), LOAD(RELAXED); read_data())
RACE(flag_before_write, STORE(RELAXED); write_data(), LOAD(RELAXED); read_data())
RACE(lock_not_taken, (LOCKED(write_data())), read_data())
RACE(lock_taken_only_here, write_data(), (LOCKED(read_data())))
RACE(read_locks, (READ_LOCKED(write_data())), (READ_LOCKED(read_data())))
RACE(lock_released_before, (LOCKED(sched_yield())); write_data(), read_data())
RACE(very_old, write_data(); work_for_long(), read_data())
// clang-format on

// For test/tools/test_report_runs.py, which checks their JSON.
static void relay(void) { LOAD(ACQUIRE); }

// clang-format off
RACE(early_unlock, (LOCKED(sched_yield())); write_data(), (LOCKED(sched_yield())); read_data())
RACE(early_release, STORE(RELEASE); write_data(), LOAD(ACQUIRE); read_data())
RACE(early_and_relayed, STORE(RELEASE); write_data(), join(start(relay)); read_data())
RACE(killed, write_data(), read_data(); raise(SIGKILL))
// clang-format on

static void write_when_ready(void) {
  while (!__atomic_load_n(&ready, __ATOMIC_ACQUIRE)) sched_yield();
  write_data();
}

ALONE(release_the_other_way) {
  const pthread_t thread = start(write_when_ready);
  STORE(RELEASE);
  when_ended(thread, read_data);
}

static volatile int* target;
static void write_target(void) { *target = 1; }

ALONE(repeated) {
  static int many[20];
  for (target = many; target < many + 20; ++target) unordered(write_target, write_target);
}

ALONE(on_heap) { target = (int*)malloc(16) + 2, unordered(write_target, write_target); }
ALONE(on_stack) {
  int own = 0;
  target = &own, unordered(write_target, write_target);
}
