// case: clean full -O1 env:RUN=alive_at_once
// case: data-race full -O1 env:RUN=alive_at_once env:BROKEN=1
// case: clean full -O1 env:RUN=blocked_at_once
// case: clean full -O1 env:RUN=million_joined
// case: clean full -O1 env:RUN=million_detached
// case: clean full -O1 env:RUN=steady_churn
// case: clean full -O1 env:RUN=soak
// case: data-race -O1 env:RUN=forgotten_thread
// expect: Read by thread T1 'patient' \(started at [\s\S]*not seen, by thread T\? \(long ended\):\n.*#0 count
// case: clean full -O1 exit=1 env:RUN=too_many
// expect: the limit of \d+ threads and fibers alive at once is reached
// case: clean -O1 env:RUN=many_locks_held
// case: lock-order -O1 env:RUN=many_locks_held env:BROKEN=1
#include "../support/scenario.h"

#include <sanitizer/tsan_interface.h>
#include <semaphore.h>
#include <sys/resource.h>

static sem_t gate;
static volatile int data;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void wait_at_gate(void) { KEEP(data), sem_wait(&gate); }

static void use_small_stacks(void) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 1 << 17);
  pthread_setattr_default_np(&attributes);
}

static void run_at_once(int count) {
  static pthread_t threads[10000];
  use_small_stacks();
  sem_init(&gate, 0, 0);
  for (int i = 0; i < count; ++i) threads[i] = start(wait_at_gate);
  for (int i = 0; i < count; ++i) sem_post(&gate);
  for (int i = 1; i < count; ++i) join(threads[i]);
  if (broken) data = 1;
  join(threads[0]);
  data = 2;
}

ALONE(alive_at_once) { run_at_once(4000); }
static void pass_mutex(void) { end_turn(), pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex); }

// Each waits long enough to look for a deadlock.
ALONE(blocked_at_once) {
  static pthread_t threads[4000];
  use_small_stacks();
  pthread_mutex_lock(&mutex);
  for (int i = 0; i < 4000; ++i) threads[i] = start(pass_mutex);
  wait_for_turn(4000), sleep(1);
  pthread_mutex_unlock(&mutex);
  for (int i = 0; i < 4000; ++i) join(threads[i]);
}

ALONE(too_many) { run_at_once(10000); }

static long peak_kib(void) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  return usage.ru_maxrss;
}

// The first half fills the quarantine and the caches. The second must add little.
static void check_growth(void (*step)(void), int count, long most_kib) {
  for (int i = 0; i < count / 2; ++i) step();
  const long before = peak_kib();
  for (int i = 0; i < count / 2; ++i) step();
  printf("grew from %ld KiB to %ld KiB\n", before, peak_kib());
  CHECK(peak_kib() - before < most_kib);
}

static void count(void) { pthread_mutex_lock(&mutex), ++data, pthread_mutex_unlock(&mutex); }
static void count_and_post(void) { count(), sem_post(&gate); }
static void run_joined(void) { join(start(count)); }
static void run_detached(void) { pthread_detach(start(count_and_post)), sem_wait(&gate); }

ALONE(million_joined) { check_growth(run_joined, 1000000, 4 << 10); }
ALONE(million_detached) { sem_init(&gate, 0, 0), check_growth(run_detached, 1000000, 4 << 10); }

static void use_new_lock(void) {
  pthread_mutex_t* inner = calloc(1, 200);
  pthread_mutex_lock(&mutex), pthread_mutex_lock(inner);
  pthread_mutex_unlock(inner), pthread_mutex_unlock(&mutex);
  free(inner);
}

ALONE(steady_churn) { check_growth(use_new_lock, 4000000, 8 << 10); }

// A job as a server might run it, under a name that no other has.
static void serve(void) {
  static int jobs;
  char name[16];
  int ends[2];
  snprintf(name, sizeof name, "job %d", __atomic_fetch_add(&jobs, 1, __ATOMIC_RELAXED));
  pthread_setname_np(pthread_self(), name);
  use_new_lock(), count();
  CHECK(pipe(ends) == 0 && write(ends[1], name, 1) == 1 && read(ends[0], name, 1) == 1);
  close(ends[0]), close(ends[1]);
}

static void serve_two(void) {
  const pthread_t other = start(serve);
  join(start(serve)), join(other);
}

ALONE(soak) { check_growth(serve_two, 300000, 4 << 10); }

static void read_at_the_end(void) {
  pthread_setname_np(pthread_self(), "patient");
  while (__atomic_load_n(&turn, __ATOMIC_RELAXED) == 0) usleep(1000);
  KEEP(data);
}

// Fibers count as threads, and are far cheaper.
ALONE(forgotten_thread) {
  const pthread_t patient = start(read_at_the_end);
  join(start(count));
  void* home = __tsan_get_current_fiber();
  for (int i = 0; i < 140000; ++i) {
    void* fiber = __tsan_create_fiber(0);
    __tsan_switch_to_fiber(fiber, 0), __tsan_switch_to_fiber(home, 0), __tsan_destroy_fiber(fiber);
  }
  end_turn(), join(patient);
}

ALONE(many_locks_held) {
  enum { kCount = 10000 };
  static pthread_mutex_t locks[kCount];
  for (int i = 0; i < kCount; ++i) pthread_mutex_lock(&locks[i]);
  for (int i = 0; i < kCount; ++i) pthread_mutex_unlock(&locks[i]);
  pthread_mutex_lock(&locks[broken ? 5003 : 4997]), pthread_mutex_lock(&locks[5000]);
  pthread_mutex_unlock(&locks[broken ? 5003 : 4997]), pthread_mutex_unlock(&locks[5000]);
}
