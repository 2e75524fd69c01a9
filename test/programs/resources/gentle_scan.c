// The leak scan reads only what can be read and has been touched, and disturbs no other thread.
// case: clean
// case: clean env:RUN=without_descriptors
// case: leak env:RUN=without_descriptors env:BROKEN=1
// expect: leak of 24 bytes in 1 heap block
// expect: 1 report$
// case: clean env:RUN=without_rights
// case: leak env:RUN=without_rights env:BROKEN=1
// expect: leak of 24 bytes in 1 heap block
// expect: 1 report$
#include "../support/scenario.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/select.h>

int __lsan_do_recoverable_leak_check(void);

enum { kPage = 4096, kLarge = 1024 * kPage };

static void** volatile database;
static void** volatile sparse;
static void** volatile guarded;
static void* volatile secret;
static void* volatile lost;

static void make_awkward_memory(void) {
  const int file = memfd_create("database", 0);
  CHECK(ftruncate(file, kPage) == 0);
  database = mmap(NULL, kLarge, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  database[0] = malloc(8), close(file);
  sparse = mmap(NULL, kLarge, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  sparse[0] = malloc(8);
  guarded = aligned_alloc(kPage, 4 * kPage);
  guarded[kPage / sizeof(void*)] = malloc(8);
  CHECK(mprotect(guarded, kPage, PROT_NONE) == 0);
  CHECK(mprotect(secret = aligned_alloc(kPage, 32), kPage, PROT_NONE) == 0);
  if (broken) lost = malloc(24), lost = NULL;
}

static bool is_swapping(void) {
  return system("awk 'NR > 1 && $4 > 0 { exit 1 }' /proc/swaps") != 0;
}

static void scan_awkward_memory(void (*hinder)(void)) {
  const bool may_touch = is_swapping();
  join(start(make_awkward_memory)), hinder();
  if (!broken) CHECK(__lsan_do_recoverable_leak_check() == 0);
  unsigned char state;
  CHECK(mincore((char*)sparse + kLarge / 2, kPage, &state) == 0);
  CHECK(may_touch || (state & 1) == 0);
}

static void use_up_descriptors(void) { setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, 0}); }

// Either closes most of /proc/self to the process.
static void drop_rights(void) { getuid() == 0 ? KEEP(setuid(65534)) : KEEP(prctl(PR_SET_DUMPABLE, 0)); }

SCENARIO(awkward_memory) { scan_awkward_memory(end_turn); }
ALONE(without_descriptors) { scan_awkward_memory(use_up_descriptors); }
ALONE(without_rights) { scan_awkward_memory(drop_rights); }

static int sleeper;
static bool is_awake;
static void (*sleep_for_a_while)(void);

// Only this thread's registers and stack hold the block, so each scan has to stop it.
static void hold_and_sleep(void) {
  void* held = malloc(48);
  __atomic_store_n(&sleeper, gettid(), __ATOMIC_RELAXED);
  sleep_for_a_while();
  KEEP(held), free(held);
  __atomic_store_n(&is_awake, true, __ATOMIC_RELAXED);
}

static bool sleeper_is_running(void) {
  const int id = __atomic_load_n(&sleeper, __ATOMIC_RELAXED);
  if (id == 0) return true;
  char text[64] = "";
  snprintf(text, sizeof text, "/proc/self/task/%d/syscall", id);
  const int file = open(text, O_RDONLY);
  const bool is_running = read(file, text, 1) == 1 && text[0] == 'r';
  close(file);
  return is_running;
}

// The scans come far more often than the timeout, which must end the call all the same.
static void scan_during(void (*call)(void)) {
  sleep_for_a_while = call, sleeper = 0, is_awake = false;
  const pthread_t thread = start(hold_and_sleep);
  while (sleeper_is_running()) sched_yield();
  while (!__atomic_load_n(&is_awake, __ATOMIC_RELAXED)) {
    CHECK(__lsan_do_recoverable_leak_check() == 0), usleep(1000);
  }
  join(thread);
}

static void in_poll(void) { CHECK(poll(NULL, 0, 100) == 0); }
static void in_sleep(void) { CHECK(usleep(100000) == 0); }
static void in_select(void) { CHECK(select(0, NULL, NULL, NULL, &(struct timeval){0, 100000}) == 0); }

static int epoll;
static void in_epoll(void) { CHECK(epoll_wait(epoll, &(struct epoll_event){0}, 1, 100) == 0); }

static void do_nothing(int number) { KEEP(number); }

static void in_pause(void) {
  ualarm(100000, 100000);
  CHECK(pause() == -1 && errno == EINTR);
  ualarm(0, 0);
}

static void let_alarm_in_and_pause(void) {
  sigset_t none;
  sigemptyset(&none), pthread_sigmask(SIG_SETMASK, &none, NULL), in_pause();
}

SCENARIO(sleeping_calls_go_on) {
  epoll = epoll_create1(0);
  scan_during(in_poll), scan_during(in_sleep), scan_during(in_select), scan_during(in_epoll);
  close(epoll);
}

SCENARIO(signals_of_the_program_still_interrupt) {
  sigset_t alarm;
  sigemptyset(&alarm), sigaddset(&alarm, SIGALRM), pthread_sigmask(SIG_BLOCK, &alarm, NULL);
  signal(SIGALRM, do_nothing), scan_during(let_alarm_in_and_pause);
}
