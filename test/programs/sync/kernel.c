// The kernel orders a send before the receipt, and nothing that came after the send.
// case: clean
// case: data-race here env:BROKEN=1
#include "../support/scenario.h"

#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>

// Every descriptor stays here, so that none is lost.
static int all[64];
static int* ends = all;
static pthread_t receiver;
static int handled;

static void make_pipe(void) { CHECK(pipe(ends += 2) == 0); }
static void make_pair(void) { CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends += 2) == 0); }
static void make_event(void) { *(ends += 2) = eventfd(0, 0); }
static void put(void) { CHECK(write(ends[1], "x", 1) == 1); }
static void get(int count) { CHECK(read(ends[0], &(char){0}, 1) == count); }

static FILE *volatile in, *volatile out;
static void make_streams(void) { make_pipe(), in = fdopen(ends[0], "r"), out = fdopen(ends[1], "w"); }

static void by_poll(void) { CHECK(poll(&(struct pollfd){ends[0], POLLIN, 0}, 1, -1) == 1); }

static void by_select(void) {
  fd_set readable;
  FD_ZERO(&readable);
  FD_SET(ends[0], &readable);
  CHECK(select(ends[0] + 1, &readable, NULL, NULL, NULL) == 1);
}

static void make_epoll(void) { make_pipe(), all[0] == 0 ? 0 : close(all[0]), all[0] = epoll_create1(0); }
static void watch(void) {
  CHECK(epoll_ctl(all[0], EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN, {0}}) == 0);
}
static void by_epoll(void) { CHECK(epoll_wait(all[0], &(struct epoll_event){0}, 1, -1) == 1); }

static const struct sockaddr_un address = {AF_UNIX, "socket"};

static void make_listener(void) {
  ends += 2;
  for (int i = 0; i < 2; ++i) ends[i] = socket(AF_UNIX, SOCK_STREAM, 0);
  CHECK(bind(ends[0], &address, sizeof address) == 0 && listen(ends[0], 1) == 0);
}
static void dial(void) { CHECK(connect(ends[1], &address, sizeof address) == 0); }

static void on_signal(int number) { __atomic_store_n(&handled, number, __ATOMIC_RELAXED); }

static void change_mask(int how, int number) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, number);
  pthread_sigmask(how, &set, NULL);
}

static void expect_signal(int number) {
  receiver = pthread_self();
  signal(number, on_signal);
  change_mask(SIG_BLOCK, number);
}

static void by_handler(int number) {
  change_mask(SIG_UNBLOCK, number);
  while (__atomic_load_n(&handled, __ATOMIC_RELAXED) != number) sched_yield();
}

static void by_sigwait(void) {
  sigset_t set;
  sigfillset(&set);
  CHECK(sigwaitinfo(&set, NULL) == SIGUSR2);
}

// clang-format off
ORDERING(pipe, make_pipe(), put(), get(1))  // HERE
ORDERING(pipe_closed, make_pipe(), close(ends[1]), get(0))  // HERE
ORDERING(socket, make_pair(), send(ends[1], "x", 1, 0), recv(ends[0], &(char){0}, 1, 0))  // HERE
ORDERING(socket_closed, make_pair(), close(ends[1]), by_poll())  // HERE
ORDERING(shutdown, make_pair(), shutdown(ends[1], SHUT_WR), get(0))  // HERE
ORDERING(dprintf, make_pipe(), dprintf(ends[1], "%d", 1), get(1))  // HERE
ORDERING(streams, make_streams(), fputs("\n", out); fflush(out), fgets((char[4]){0}, 4, in))  // HERE
ORDERING(event, make_event(), eventfd_write(*ends, 1), eventfd_read(*ends, &(eventfd_t){0}))  // HERE
ORDERING(poll, make_pipe(), put(), by_poll())  // HERE
ORDERING(select, make_pipe(), put(), by_select())  // HERE
ORDERING(epoll_wait, make_epoll(); watch(), put(), by_epoll())  // HERE
ORDERING(epoll_ctl, make_epoll(); put(), watch(), by_epoll())  // HERE
ORDERING(accept, make_listener(), dial(), close(accept(ends[0], NULL, NULL)))  // HERE
ORDERING(kill, expect_signal(SIGUSR1), pthread_kill(receiver, SIGUSR1), by_handler(SIGUSR1))  // HERE
ORDERING(sigwait, expect_signal(SIGUSR2), kill(getpid(), SIGUSR2), by_sigwait())  // HERE
ORDERING(timer, expect_signal(SIGALRM), ualarm(1, 0), by_handler(SIGALRM))  // HERE
