// Threads on unusual stacks, and exits while other threads still run.
// case: clean leaks=strict
// case: data-race+leak env:RUN=smallest_stack env:BROKEN=1
// case: data-race env:RUN=own_stack env:BROKEN=1
// case: clean env:RUN=others_hold_blocks
// case: leak env:RUN=others_hold_blocks env:BROKEN=1
// expect: leak of 40 bytes in 1 heap block
// expect: 1 report$
// case: clean env:RUN=exit_from_thread
// case: leak env:RUN=exit_from_thread env:BROKEN=1
// case: clean env:RUN=exit_from_handler
// case: leak env:RUN=exit_from_handler env:BROKEN=1
// case: clean env:RUN=exit_from_context
// case: leak env:RUN=exit_from_context env:BROKEN=1
// case: clean env:RUN=exit_within_libc exit=3
// case: leak env:RUN=exit_within_libc env:BROKEN=1
#include "../support/scenario.h"

#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <ucontext.h>
#include <viewsan/viewsan.h>

static volatile int data;
static void* volatile block;

static void lose_if_broken(void) {
  block = malloc(40);
  if (!broken) free(block);
  block = NULL;
}

static void write_later(void) {
  wait_for_turn(1), data = 1;
  const viewsan_scope scope = viewsan_scope_begin();
  lose_if_broken();
  viewsan_scope_end(scope);
}

static void race_if_broken(const pthread_attr_t* attributes, void (*step)(void)) {
  pthread_t thread;
  CHECK(pthread_create(&thread, attributes, run_step, step) == 0);
  if (broken) data = 2;
  end_turn(), join(thread);
}

SCENARIO(smallest_stack) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, PTHREAD_STACK_MIN);
  race_if_broken(&attributes, write_later);
}

static void use_stack(void) { wait_for_turn(1), KEEP(&(volatile int){1}), data = 1; }

SCENARIO(own_stack) {
  enum { kSize = 1 << 18 };
  char* stack = calloc(1, kSize);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack, kSize);
  race_if_broken(&attributes, use_stack);
  memset(stack, 1, kSize), KEEP(stack), free(stack);
}

SCENARIO(errno_survives) {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  errno = EDOM;
  block = malloc(5 << 20), free(block);
  pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex);
  close(open("/dev/null", O_RDONLY)), join(start(end_turn));
  CHECK(*(volatile int*)&errno == EDOM);
}

static void hold_and_sleep(void) {
  void* own = malloc(8);
  end_turn();
  for (;;) pause(), KEEP(own);
}

static void hold_and_spin(void) {
  sigset_t all;
  sigfillset(&all), pthread_sigmask(SIG_BLOCK, &all, NULL);
  void* own = malloc(8);
  end_turn();
  for (;;) KEEP(own);
}

ALONE(others_hold_blocks) {
  start(hold_and_sleep), start(hold_and_spin), wait_for_turn(2);
  join(start(lose_if_broken));
}

// Only a frame of the main thread holds the block while `leave` ends the program.
static void hold_during(void (*leave)(void)) {
  void* own = malloc(8);
  join(start(lose_if_broken));
  leave(), KEEP(own);
}

static void leave(void) { exit(0); }
static void leave_from_thread(void) { join(start(leave)); }
ALONE(exit_from_thread) { hold_during(leave_from_thread); }

static void leave_from_handler(void) {
  sigaction(SIGTERM, &(struct sigaction){.sa_handler = (sighandler_t)leave, .sa_flags = SA_ONSTACK},
            NULL);
  raise(SIGTERM);
}
ALONE(exit_from_handler) { hold_during(leave_from_handler); }

static void leave_from_context(void) {
  ucontext_t home, away;
  getcontext(&away);
  away.uc_stack = (stack_t){malloc(1 << 18), 0, 1 << 18};
  makecontext(&away, leave, 0);
  swapcontext(&home, &away);
}
ALONE(exit_from_context) { hold_during(leave_from_context); }

static void leave_within_libc(void) { errx(3, "giving up"); }
ALONE(exit_within_libc) { hold_during(leave_within_libc); }
