// Asynchronous cancellation and interrupted calls behave as they do natively.
// case: clean leaks=strict
// case: data-race env:RUN=cancelled_while_computing env:BROKEN=1
// expect: #0 clean_up
#include "../support/scenario.h"

#include <errno.h>
#include <signal.h>

static volatile int words[4096], data;
static int steps;

static void clean_up(void* unused) { KEEP(unused), ++data; }
static void be_asynchronous(void) { pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL); }

// It spends most of its time in the runtime.
static void compute(void) {
  pthread_cleanup_push(clean_up, NULL);
  be_asynchronous(), end_turn();
  for (;;) ++words[__atomic_fetch_add(&steps, 1, __ATOMIC_ACQ_REL) & 4095];
  pthread_cleanup_pop(0);
}

static void join_cancelled(pthread_t thread) {
  void* result;
  CHECK(pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
}

SCENARIO(cancelled_while_computing) {
  for (int round = 1; round <= 5; ++round) {
    const pthread_t thread = start(compute);
    wait_for_turn(round);
    if (broken) ++data;
    pthread_cancel(thread), join_cancelled(thread);
  }
  CHECK(data >= 5);
}

static void allow_later(void) {
  int old;
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  be_asynchronous(), pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &old);
  CHECK(old == PTHREAD_CANCEL_ASYNCHRONOUS);
  end_turn(), wait_for_turn(2), data = -1;
  pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
  abort();
}

SCENARIO(cancelled_once_allowed) {
  const pthread_t thread = start(allow_later);
  wait_for_turn(1), pthread_cancel(thread), end_turn(), join_cancelled(thread);
  CHECK(data == -1);
}

static void ignore(int number) { KEEP(number); }

#pragma clang diagnostic ignored "-Wdeprecated-declarations"
SCENARIO(siginterrupt) {
  int ends[2];
  CHECK(pipe(ends) == 0 && siginterrupt(SIGALRM, 1) == 0);
  signal(SIGALRM, ignore), ualarm(1000, 1000);
  CHECK(read(ends[0], &(char){0}, 1) < 0 && errno == EINTR);
  ualarm(0, 0), close(ends[0]), close(ends[1]);
}
