// Raw futexes, and the calls that go round libc's functions.
// case: clean
// case: data-race here env:BROKEN=1
// case: data-race env:RUN=relaxed_word_orders_nothing
// case: fd-misuse env:RUN=closed_twice
// case: leak leaks=strict env:RUN=left_open
// expect: 1 descriptor \(\d+, name\)
// case: clean env:RUN=mapping_is_new_memory
// case: data-race env:RUN=mapping_is_new_memory env:BROKEN=1
// case: data-race env:RUN=exit_keeps_the_verdict
// case: clean env:RUN=forked_child_forgets_threads
#include "../support/scenario.h"

#include <linux/futex.h>
#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static int words[4], ends[2];
static volatile int data;

static long futex(int* word, int operation, int value) {
  return syscall(SYS_futex, word, operation | FUTEX_PRIVATE_FLAG, value, NULL, NULL, 0);
}
static void wake_a_sleeper(int* word) {
  while (futex(word, FUTEX_WAKE, 1) == 0) sched_yield();
}

static void lock_in_kernel(void) { CHECK(futex(&words[0], FUTEX_LOCK_PI, 0) == 0); }
static void unlock_in_kernel(void) { CHECK(futex(&words[0], FUTEX_UNLOCK_PI, 0) == 0); }
static void lock_by_atomic(void) {
  CHECK(__atomic_exchange_n(&words[0], gettid(), __ATOMIC_ACQUIRE) == 0);
}
static void unlock_by_atomic(void) { __atomic_store_n(&words[0], 0, __ATOMIC_RELEASE); }

static void set_in_kernel(void) {
  const int set = FUTEX_OP(FUTEX_OP_SET, 1, FUTEX_OP_CMP_EQ, 0);
  CHECK(syscall(SYS_futex, &words[1], FUTEX_WAKE_OP_PRIVATE, 1, 1, &words[1], set) == 0);
}

static void get(int count) { CHECK(syscall(SYS_read, ends[0], &(char){0}, 1) == count); }

static void put(void) { CHECK(write(ends[1], "x", 1) == 1); }

static int epoll;
static void watch_pipe(void) {
  epoll = syscall(SYS_epoll_create1, 0);
  CHECK(syscall(SYS_epoll_ctl, epoll, EPOLL_CTL_ADD, ends[0], &(struct epoll_event){EPOLLIN}) == 0);
}

static sigset_t signals;
static void block_signal(void) {
  sigaddset(&signals, SIGUSR1), sigprocmask(SIG_BLOCK, &signals, NULL);
}

// clang-format off
ORDERING(kernel_lock, , lock_in_kernel(); unlock_in_kernel(), lock_in_kernel(); unlock_in_kernel())  // HERE
ORDERING(kernel_unlock, , lock_by_atomic(); unlock_in_kernel(), lock_by_atomic(); unlock_by_atomic())  // HERE
ORDERING(atomic_unlock, , lock_in_kernel(); unlock_by_atomic(), lock_in_kernel(); unlock_in_kernel())  // HERE
ORDERING(wake_op, , set_in_kernel(), CHECK(__atomic_load_n(&words[1], __ATOMIC_ACQUIRE) == 1))  // HERE
ORDERING(write, pipe(ends), syscall(SYS_write, ends[1], "x", 1), get(1))  // HERE
ORDERING(poll, , put(), syscall(SYS_poll, &(struct pollfd){ends[0], POLLIN}, 1, -1); CHECK(data_poll); get(1))  // HERE
ORDERING(epoll, watch_pipe(), put(), syscall(SYS_epoll_wait, epoll, &(struct epoll_event){0}, 1, -1); CHECK(data_epoll); get(1))  // HERE
ORDERING(signal, block_signal(), syscall(SYS_kill, getpid(), SIGUSR1), syscall(SYS_rt_sigtimedwait, &signals, NULL, NULL, 8))  // HERE
ORDERING(close, , syscall(SYS_close, ends[1]), get(0))  // HERE
// clang-format on

static void write_and_wake(void) { data = 1, wake_a_sleeper(&words[2]); }

SCENARIO(wake_alone_is_the_message) {
  const pthread_t waker = start(write_and_wake);
  CHECK(futex(&words[2], FUTEX_WAIT, 0) == 0 && data == 1);
  join(waker);
}

static void write_set_and_wake(void) {
  data = 1;
  __atomic_store_n(&words[3], 1, __ATOMIC_RELAXED);
  futex(&words[3], FUTEX_WAKE, 1);
}

ALONE(relaxed_word_orders_nothing) {
  const pthread_t waker = start(write_set_and_wake);
  while (__atomic_load_n(&words[3], __ATOMIC_RELAXED) == 0) futex(&words[3], FUTEX_WAIT, 0);
  KEEP(data), join(waker);
}

ALONE(closed_twice) {
  const int copy = dup(0);
  syscall(SYS_close, copy), close(copy);
}

ALONE(left_open) { ends[0] = syscall(SYS_memfd_create, "name", 0); }

static char* page;
static void map_anew(void) {
  const int flags = MAP_FIXED | MAP_PRIVATE | MAP_ANONYMOUS;
  CHECK(syscall(SYS_mmap, page, 4096, PROT_READ | PROT_WRITE, flags, -1, 0) == (long)page);
}
static void write_page(void) { *(volatile char*)page = 1; }
static void map_and_write(void) {
  if (!broken) map_anew();
  write_page();
}

ALONE(mapping_is_new_memory) {
  page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  unordered(write_page, map_and_write);
}

static void write_data(void) { data = 1; }
ALONE(exit_keeps_the_verdict) { unordered(write_data, write_data), syscall(SYS_exit_group, 0); }

static void write_and_stay(void) { write_data(), end_turn(), wait_for_turn(2); }

ALONE(forked_child_forgets_threads) {
  const pthread_t other = start(write_and_stay);
  wait_for_turn(1);
  int status = -1;
  if (syscall(SYS_fork) == 0) write_data(), _exit(0);
  CHECK(wait(&status) > 0 && status == 0);
  end_turn(), join(other);
}
