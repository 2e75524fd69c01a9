// New processes and signals, while other threads lock and allocate.
// case: clean leaks=strict
// case: data-race exit=0 env:RUN=child_reports_for_itself
// case: data-race env:RUN=child_starts_without_reports
// expect: the child exited with 0
// case: leak exit=0 env:RUN=child_leaks
// expect: leak of 24 bytes in 1 heap block
// case: data-race env:RUN=handler_races
// expect: #0 write_racy .*\n.*#1 racing_handler
// case: clean exit=3 env:RUN=quick_exit_checks_no_leaks
// case: data-race env:RUN=quick_exit_keeps_the_verdict
#include "../support/scenario.h"

#include <signal.h>
#include <spawn.h>
#include <sys/time.h>
#include <sys/wait.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_t workers[3];
static int rounds;
static char* const true_command[] = {"true", NULL};

static void churn(void) {
  while (__atomic_load_n(&turn, __ATOMIC_RELAXED) == 0) {
    void* volatile block = malloc(100);
    pthread_mutex_lock(&mutex), ++rounds, pthread_mutex_unlock(&mutex);
    free(block);
    sched_yield();
  }
}

static void start_load(void) {
  for (int i = 0; i < 3; ++i) workers[i] = start(churn);
}

static void stop_load(void) {
  end_turn();
  for (int i = 0; i < 3; ++i) join(workers[i]);
}

static int status_of(pid_t child) {
  int status;
  CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
  return WEXITSTATUS(status);
}

SCENARIO(fork) {
  start_load();
  for (int i = 0; i < 20; ++i) {
    const pid_t child = fork();
    if (child == 0) ++rounds, join(start(end_turn)), exit(7);
    CHECK(status_of(child) == 7);
  }
  stop_load();
}

static void use_streams(void) {
  while (__atomic_load_n(&turn, __ATOMIC_RELAXED) == 0) {
    FILE* stream = fopen("/dev/null", "w");
    fputs("text", stream), fflush(NULL), fclose(stream);
  }
}

// glibc takes the lock of its list of streams after the fork handlers have run.
SCENARIO(fork_among_streams) {
  for (int i = 0; i < 3; ++i) workers[i] = start(use_streams);
  for (int i = 0; i < 200; ++i) {
    const pid_t child = fork();
    if (child == 0) fclose(fopen("/dev/null", "w")), _exit(0);
    CHECK(status_of(child) == 0);
  }
  stop_load();
}

SCENARIO(vfork_and_spawn) {
  start_load();
  for (int i = 0; i < 5; ++i) {
    pid_t child = vfork();
    if (child == 0) close(0), execvp("true", true_command), _exit(1);
    CHECK(status_of(child) == 0);
    CHECK(posix_spawnp(&child, "true", NULL, NULL, true_command, environ) == 0);
    CHECK(status_of(child) == 0 && system("exit 0") == 0);
  }
  stop_load();
}

static int delivered;
static void count_signal(int number) {
  __atomic_fetch_add(&delivered, number != 0, __ATOMIC_SEQ_CST);
}

SCENARIO(no_signal_is_lost) {
  signal(SIGRTMIN, count_signal);
  start_load();
  for (int i = 0; i < 600; ++i) CHECK(pthread_kill(workers[i % 3], SIGRTMIN) == 0);
  while (__atomic_load_n(&delivered, __ATOMIC_SEQ_CST) < 600) sched_yield();
  stop_load();
  raise(SIGRTMIN);
  CHECK(delivered == 601);
}

SCENARIO(timer_interrupts_the_runtime) {
  const int before = delivered;
  signal(SIGALRM, count_signal);
  ualarm(200, 200);
  while (__atomic_load_n(&delivered, __ATOMIC_SEQ_CST) < before + 300) {
    void* volatile block = malloc(100);
    free(block);
    join(start(end_turn));
  }
  ualarm(0, 0);
}

static volatile int racy;
static void write_racy(void) { racy = 1; }
static void race(void) { unordered(write_racy, write_racy); }

ALONE(child_reports_for_itself) {
  const pid_t child = fork();
  if (child == 0) race(), exit(0);
  CHECK(status_of(child) == 66);
}

ALONE(child_starts_without_reports) {
  race();
  const pid_t child = fork();
  if (child == 0) exit(0);
  printf("the child exited with %d\n", status_of(child));
}

static void* volatile block;

ALONE(child_leaks) {
  block = malloc(8);
  const pid_t child = fork();
  if (child == 0) block = malloc(24), block = NULL, exit(0);
  CHECK(status_of(child) == 66);
}

static void racing_handler(int number) { write_racy(), KEEP(number); }
static void raise_signal(void) { raise(SIGUSR1); }
ALONE(handler_races) { signal(SIGUSR1, racing_handler), unordered(write_racy, raise_signal); }

ALONE(quick_exit_checks_no_leaks) { block = malloc(8), block = NULL, quick_exit(3); }
ALONE(quick_exit_keeps_the_verdict) { race(), quick_exit(0); }
