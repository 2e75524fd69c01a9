// Waits in the kernel and for time, signals and cancellation, under exploration.
// case: clean explore runs=150
// case: crash explore env:RUN=timeout_can_come_first env:BROKEN=1
// expect: times out
// case: crash explore env:RUN=sleep_orders_nothing env:BROKEN=1
// case: crash explore env:RUN=condition_wakes_spuriously env:BROKEN=1
// expect: wake up .*spuriously
// case: data-race explore env:RUN=pipe_hands_over env:BROKEN=1
// case: deadlock explore env:RUN=pipe_without_writer
// expect: Wait in the kernel
// case: deadlock explore env:RUN=semaphore_is_posted env:BROKEN=1
// case: clean explore runs=3 env:RUN=blocks_inside_libc
// case: clean explore runs=20 env:RUN=child_process
#include "../support/scenario.h"

#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/wait.h>
#include <time.h>

static int ends[2];
static volatile int data;
static _Atomic int flag;
static sem_t semaphore;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t condition = PTHREAD_COND_INITIALIZER;

static void close_pipe(void) { close(ends[0]), close(ends[1]); }

static void send_byte(void) {
  if (!broken) data = 1;
  CHECK(write(ends[1], "x", 1) == 1);
  if (broken) data = 1;
}
SCENARIO(pipe_hands_over) {
  CHECK(pipe(ends) == 0);
  const pthread_t sender = start(send_byte);
  struct pollfd request = {ends[0], POLLIN};
  char byte;
  CHECK(poll(&request, 1, -1) == 1 && read(ends[0], &byte, 1) == 1);
  KEEP(data);
  join(sender);
  close_pipe();
}

static char bulk[200000];
static void send_bulk(void) { CHECK(write(ends[1], bulk, sizeof bulk) == sizeof bulk); }
SCENARIO(full_pipe_waits) {
  CHECK(pipe(ends) == 0);
  const pthread_t sender = start(send_bulk);
  static char piece[1 << 16];
  for (size_t left = sizeof bulk; left != 0;) left -= read(ends[0], piece, sizeof piece);
  join(sender);
  close_pipe();
}

static void send_event(void) { eventfd_write(ends[1], 1); }
SCENARIO(epoll_waits) {
  ends[0] = epoll_create1(0), ends[1] = eventfd(0, 0);
  struct epoll_event event = {EPOLLIN};
  epoll_ctl(ends[0], EPOLL_CTL_ADD, ends[1], &event);
  CHECK(epoll_wait(ends[0], &event, 1, 3600000) == 0);
  const pthread_t sender = start(send_event);
  CHECK(epoll_wait(ends[0], &event, 1, -1) == 1);
  join(sender);
  close_pipe();
}

ALONE(pipe_without_writer) {
  char byte;
  CHECK(pipe(ends) == 0);
  KEEP(read(ends[0], &byte, 1));
}

ALONE(blocks_inside_libc) {
  CHECK(pipe(ends) == 0);
  FILE* stream = fdopen(ends[0], "r");
  const pthread_t sender = start(send_byte);
  CHECK(fgetc(stream) == 'x');
  join(sender);
  fclose(stream), close(ends[1]);
}

ALONE(child_process) {
  CHECK(pipe(ends) == 0);
  const pid_t child = fork();
  if (child == 0) send_byte(), _exit(3);
  char byte;
  int status;
  CHECK(read(ends[0], &byte, 1) == 1 && waitpid(child, &status, 0) == child);
  CHECK(WEXITSTATUS(status) == 3);
  close_pipe();
}

SCENARIO(an_hour_passes_at_once) {
  const time_t before = time(NULL);
  sleep(3600);
  CHECK(time(NULL) - before >= 3600);
}

static void post(void) {
  if (!broken) sem_post(&semaphore);
}
SCENARIO(semaphore_is_posted) {
  sem_init(&semaphore, 0, 0);
  const pthread_t poster = start(post);
  CHECK(sem_wait(&semaphore) == 0);
  join(poster);
}

static void always_post(void) { sem_post(&semaphore); }
SCENARIO(timeout_can_come_first) {
  sem_init(&semaphore, 0, 0);
  const pthread_t poster = start(always_post);
  struct timespec end;
  clock_gettime(CLOCK_REALTIME, &end);
  end.tv_sec += broken ? 0 : 60;
  end.tv_nsec = 500000000;
  CHECK(sem_timedwait(&semaphore, &end) == 0);
  join(poster);
}

static void raise_flag(void) { flag = 1; }
SCENARIO(sleep_orders_nothing) {
  flag = 0;
  const pthread_t raiser = start(raise_flag);
  do usleep(10000);
  while (!broken && !flag);
  CHECK(flag);
  join(raiser);
}

static void announce(void) {
  pthread_mutex_lock(&mutex);
  data = 1;
  pthread_cond_signal(&condition);
  pthread_mutex_unlock(&mutex);
}
SCENARIO(condition_wakes_spuriously) {
  data = 0;
  pthread_mutex_lock(&mutex);
  const pthread_t announcer = start(announce);
  do pthread_cond_wait(&condition, &mutex);
  while (!broken && !data);
  CHECK(data);
  pthread_mutex_unlock(&mutex);
  join(announcer);
}

static _Thread_local volatile sig_atomic_t was_signalled;
static void on_signal(int signal) { was_signalled = 1; }
static void await_signal(void) {
  while (!was_signalled) usleep(1000);
}
SCENARIO(signal_reaches_its_thread) {
  signal(SIGUSR1, on_signal);
  const pthread_t target = start(await_signal);
  pthread_kill(target, SIGUSR1);
  join(target);
  CHECK(!was_signalled);
}

static void release(void* unused) { data = 2, pthread_mutex_unlock(&mutex); }
static void wait_for_ever(void) {
  pthread_mutex_lock(&mutex);
  pthread_cleanup_push(release, NULL);
  for (;;) pthread_cond_wait(&condition, &mutex);
  pthread_cleanup_pop(0);
}
SCENARIO(cancellation_runs_handlers) {
  const pthread_t target = start(wait_for_ever);
  pthread_cancel(target);
  void* result;
  CHECK(pthread_join(target, &result) == 0 && result == PTHREAD_CANCELED && data == 2);
}
