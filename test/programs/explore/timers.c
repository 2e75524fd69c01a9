// The kernel's timers run on virtual time: each has expired when its time is over, and not before.
// case: clean explore runs=60
// case: crash explore env:RUN=timer_can_come_first env:BROKEN=1
// expect: its timer expires +<- .*while the others are held up
// case: data-race explore env:RUN=callback_has_a_thread env:BROKEN=1
// case: deadlock explore env:RUN=unread_timer_hides_no_deadlock
// case: clean explore runs=2 env:RUN=alarm_ends_a_plain_loop
// case: clean explore runs=2 env:RUN=alarm_ends_a_call_that_is_not_modelled
#include "../support/scenario.h"

#include <errno.h>
#include <poll.h>
#include <semaphore.h>
#include <signal.h>
#include <stdint.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/time.h>
#include <sys/timerfd.h>
#include <time.h>

static long milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static struct itimerspec every(long first_ms, long interval_ms) {
  return (struct itimerspec){{interval_ms / 1000, interval_ms % 1000 * 1000000},
                             {first_ms / 1000, first_ms % 1000 * 1000000}};
}

static int open_timer(struct itimerspec setting) {
  const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  CHECK(timerfd_settime(timer, 0, &setting, NULL) == 0);
  return timer;
}

static uint64_t expirations(int timer) {
  uint64_t count = 0;
  CHECK(read(timer, &count, sizeof count) == sizeof count);
  return count;
}

SCENARIO(descriptor_counts_its_expirations) {
  const long start = milliseconds();
  const int timer = open_timer(every(60000, 10000));
  struct itimerspec left;
  CHECK(poll(&(struct pollfd){timer, POLLIN}, 1, 30000) == 0);
  CHECK(timerfd_gettime(timer, &left) == 0 && left.it_value.tv_sec == 30);
  CHECK(expirations(timer) == 1 && milliseconds() - start >= 60000);
  sleep(35);
  CHECK(expirations(timer) == 3);
  close(timer);
}

SCENARIO(descriptor_takes_a_date) {
  const int timer = timerfd_create(CLOCK_REALTIME, 0);
  const struct itimerspec setting = {.it_value = {time(NULL) + 3600}};
  CHECK(timerfd_settime(timer, TFD_TIMER_ABSTIME, &setting, NULL) == 0);
  CHECK(expirations(timer) == 1 && time(NULL) == setting.it_value.tv_sec);
  close(timer);
}

static int event;
static void send_event(void) { eventfd_write(event, 1); }
SCENARIO(timer_can_come_first) {
  event = eventfd(0, 0);
  const int timer = open_timer(every(broken ? 50 : 5000, 0));
  const pthread_t sender = start(send_event);
  struct pollfd both[] = {{event, POLLIN}, {timer, POLLIN}};
  CHECK(poll(both, 2, -1) > 0 && both[0].revents != 0);
  join(sender);
  close(timer), close(event);
}

static volatile sig_atomic_t rings;
static void ring(int signal) { ++rings; }
SCENARIO(alarm_interrupts_a_sleep) {
  signal(SIGALRM, ring);
  rings = 0;
  CHECK(alarm(100) == 0 && alarm(10) == 100);
  CHECK(sleep(5) == 0 && rings == 0);
  CHECK(sleep(60) != 0 && rings == 1);
}

SCENARIO(interval_timer_repeats) {
  signal(SIGALRM, ring);
  rings = 0;
  const long start = milliseconds();
  setitimer(ITIMER_REAL, &(struct itimerval){{2, 0}, {2, 0}}, NULL);
  while (rings < 3) pause();
  struct itimerval old;
  setitimer(ITIMER_REAL, &(struct itimerval){}, &old);
  CHECK(milliseconds() - start >= 6000 && old.it_interval.tv_sec == 2);
}

SCENARIO(signal_carries_its_value) {
  sigset_t set;
  sigemptyset(&set), sigaddset(&set, SIGRTMIN);
  sigprocmask(SIG_BLOCK, &set, NULL);
  timer_t timer;
  struct sigevent notice = {.sigev_signo = SIGRTMIN, .sigev_value = {7}};
  CHECK(timer_create(CLOCK_MONOTONIC, &notice, &timer) == 0);
  const struct itimerspec setting = every(10000, 0);
  timer_settime(timer, 0, &setting, NULL);
  siginfo_t info;
  CHECK(sigwaitinfo(&set, &info) == SIGRTMIN && info.si_value.sival_int == 7);
  timer_settime(timer, 0, &setting, NULL);
  const int signals = signalfd(-1, &set, 0);
  struct signalfd_siginfo queued;
  CHECK(read(signals, &queued, sizeof queued) == sizeof queued && queued.ssi_int == 7);
  close(signals), timer_delete(timer);
}

static sem_t called;
static volatile int data;
static void call_back(union sigval value) { data = value.sival_int, sem_post(&called); }
SCENARIO(callback_has_a_thread) {
  sem_init(&called, 0, 0);
  timer_t timer;
  struct sigevent notice = {.sigev_notify = SIGEV_THREAD, .sigev_value = {7}};
  notice.sigev_notify_function = call_back;
  CHECK(timer_create(CLOCK_MONOTONIC, &notice, &timer) == 0);
  const struct itimerspec setting = every(10000, 0);
  if (!broken) data = 1;
  timer_settime(timer, 0, &setting, NULL);
  if (broken) data = 1;
  sem_wait(&called);
  CHECK(data == 7);
  timer_delete(timer);
}

ALONE(unread_timer_hides_no_deadlock) {
  alarm(10);
  open_timer(every(1, 1));
  sem_init(&called, 0, 0);
  sem_wait(&called);
}

ALONE(alarm_ends_a_plain_loop) {
  signal(SIGALRM, ring);
  ualarm(1000, 0);
  while (rings == 0) continue;
}

ALONE(alarm_ends_a_call_that_is_not_modelled) {
  int ends[2];
  CHECK(pipe(ends) == 0);
  FILE* stream = fdopen(ends[0], "r");
  sigaction(SIGALRM, &(struct sigaction){.sa_handler = ring}, NULL);
  alarm(60);
  CHECK(fgetc(stream) == EOF && errno == EINTR && rings == 1);
  fclose(stream), close(ends[1]);
}
