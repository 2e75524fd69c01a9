// Arming a timer or making a request is ordered before its own notification, and no other.
// case: clean leaks=strict
// case: data-race here env:BROKEN=1
// case: data-race env:RUN=other_timer
// case: clean env:RUN=timer_holds_its_value
#include "../support/scenario.h"

#include <aio.h>
#include <fcntl.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/signalfd.h>
#include <time.h>

static sem_t done;
static timer_t timer, other;
static sigset_t blocked;
static int file;

static void notify(union sigval value) { CHECK(value.sival_ptr == &done), sem_post(&done); }
static const struct sigevent by_thread = {{.sival_ptr = &done}, 0, SIGEV_THREAD,
                                          .sigev_notify_function = notify};

static void make(timer_t* made, struct sigevent event) {
  CHECK(timer_create(CLOCK_MONOTONIC, &event, made) == 0);
}
static void arm(timer_t which, long seconds) {
  CHECK(timer_settime(which, 0, &(struct itimerspec){.it_value = {seconds, 1}}, NULL) == 0);
}

__attribute__((constructor)) static void set_up(void) {
  sem_init(&done, 0, 0);
  sigaddset(&blocked, SIGUSR1), sigprocmask(SIG_BLOCK, &blocked, NULL);
  file = open("/dev/zero", O_RDONLY);
}

static void by_signal(void) { make(&timer, (struct sigevent){{0}, SIGUSR1, SIGEV_SIGNAL}); }

static void read_signal(void) {
  const int signals = signalfd(-1, &blocked, 0);
  CHECK(read(signals, &(struct signalfd_siginfo){0}, 128) == 128 && close(signals) == 0);
}

static void request(struct sigevent event) {
  static char bytes[2];
  static struct aiocb requests[2];
  const int next = event.sigev_notify == SIGEV_THREAD;
  requests[next] = (struct aiocb){file, .aio_buf = &bytes[next], 1, event};
  CHECK(aio_read(&requests[next]) == 0);
}

static int ends[2];

static void transfer(int (*submit)(struct aiocb*), int end) {
  char byte = 0;
  struct aiocb one = {end, .aio_buf = &byte, 1, {.sigev_notify = SIGEV_NONE}};
  CHECK(submit(&one) == 0);
  while (aio_suspend(&(const struct aiocb*){&one}, 1, NULL) != 0) continue;
  CHECK(aio_return(&one) == 1 && close(end) == 0);
}

// clang-format off
ORDERING(aio_pipe, pipe(ends), transfer(aio_write, ends[1]), transfer(aio_read, ends[0]))  // HERE
ORDERING(callback, make(&timer, by_thread), arm(timer, 0), sem_wait(&done); timer_delete(timer))  // HERE
ORDERING(sigwait, by_signal(), arm(timer, 0), sigwaitinfo(&blocked, NULL); timer_delete(timer))  // HERE
ORDERING(signalfd, by_signal(), arm(timer, 0), read_signal(); timer_delete(timer))  // HERE
ORDERING(aio_thread, , request(by_thread), sem_wait(&done))  // HERE
ORDERING(aio_signal, , request((struct sigevent){{0}, SIGUSR1, SIGEV_SIGNAL}), sigwaitinfo(&blocked, NULL))  // HERE
// clang-format on

static volatile int data;
static void write_and_arm_other(void) { data = 1, arm(other, 1000); }
static void wait_and_read(void) { arm(timer, 0), sem_wait(&done), KEEP(data); }

ALONE(other_timer) {
  make(&timer, by_thread), make(&other, by_thread);
  unordered(write_and_arm_other, wait_and_read);
}

static void make_with_block(void) {
  struct sigevent event = by_thread;
  event.sigev_value.sival_ptr = malloc(8);
  make(&timer, event);
}
ALONE(timer_holds_its_value) { join(start(make_with_block)); }
