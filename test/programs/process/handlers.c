// What a signal handler may call, and what it is given.
// case: clean
// case: signal-unsafe env:RUN=allocates env:BROKEN=1
// expect: call of malloc, which is not async-signal-safe, in a handler of SIGUSR1
// case: signal-unsafe env:RUN=prints env:BROKEN=1
// expect: call of snprintf
// case: signal-unsafe env:RUN=locks env:BROKEN=1
// case: signal-unsafe leaks=off env:RUN=exits
// expect: call of exit
#include "../support/scenario.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/uio.h>

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

static void (*volatile work)(void);
static pthread_t target;
static int handled;

static void on_signal(int signal) {
  work();
  __atomic_fetch_add(&handled, 1, __ATOMIC_RELAXED);
}

static int handled_count(void) { return __atomic_load_n(&handled, __ATOMIC_RELAXED); }
static void send_signal(void) { pthread_kill(target, SIGUSR1); }
static void prepare(void (*step)(void)) {
  work = step, target = pthread_self(), signal(SIGUSR1, on_signal);
}

static void interrupt_with(void (*step)(void)) {
  const int before = handled_count();
  prepare(step), join(start(send_signal));
  while (handled_count() == before) sched_yield();
}

static void allocate(void) {
  void* volatile block = malloc(8);
  free(block);
}

// The arguments must survive the check, in whichever registers they travel.
static void print(void) {
  char text[32];
  volatile double half = 0.5;
  snprintf(text, sizeof text, "%d %.1f %d %d", 1, half, 2, 3);
  CHECK(strcmp(text, "1 0.5 2 3") == 0);
}

static void lock(void) {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex);
}

static void call_the_kernel(void) { CHECK(write(1, "", 0) == 0 && writev(1, NULL, 0) == 0); }
static void leave(void) { exit(0); }

SCENARIO(allocates) { interrupt_with(broken ? allocate : call_the_kernel), allocate(); }
SCENARIO(prints) { interrupt_with(broken ? print : call_the_kernel), print(); }
SCENARIO(locks) { interrupt_with(broken ? lock : call_the_kernel), lock(); }
ALONE(exits) { interrupt_with(leave); }

static sigjmp_buf landing;
static void jump(void) { siglongjmp(landing, 1); }

SCENARIO(a_jump_leaves_the_handler) {
  prepare(jump);
  if (sigsetjmp(landing, 1) == 0) {
    pthread_detach(start(send_signal));
    for (;;) pause();
  }
  allocate();
}

SCENARIO(a_signal_that_is_waited_for_interrupts_nothing) {
  sigset_t one, before;
  sigemptyset(&one), sigaddset(&one, SIGUSR1), sigprocmask(SIG_BLOCK, &one, &before);
  prepare(allocate), join(start(send_signal));
  sigsuspend(&before), sigprocmask(SIG_SETMASK, &before, NULL);
}

SCENARIO(a_raised_signal_interrupts_nothing) { prepare(allocate), raise(SIGUSR1); }

SCENARIO(sigset_tells_the_truth) {
  signal(SIGUSR2, on_signal);
  CHECK(sigset(SIGUSR2, SIG_HOLD) == on_signal && sigset(SIGUSR2, SIG_DFL) == SIG_HOLD);
  CHECK(sigset(SIGUSR2, SIG_DFL) == SIG_DFL);
}

enum { kQueued = 400, kBurst = 8 };

static void on_queued(int signal, siginfo_t* info, void* context) {
  if (info->si_value.sival_int != __atomic_fetch_add(&handled, 1, __ATOMIC_RELAXED)) abort();
}

static void stay_in_the_runtime(void) {
  while (handled_count() != kQueued) allocate();
}

SCENARIO(real_time_signals_keep_their_order) {
  __atomic_store_n(&handled, 0, __ATOMIC_RELAXED);
  sigaction(SIGRTMIN, &(struct sigaction){.sa_sigaction = on_queued, .sa_flags = SA_SIGINFO}, NULL);
  const pthread_t thread = start(stay_in_the_runtime);
  for (int i = 0; i < kQueued; ++i) {
    while (i % kBurst == 0 && handled_count() < i) usleep(100);
    pthread_sigqueue(thread, SIGRTMIN, (union sigval){.sival_int = i});
  }
  join(thread);
}
