// A report needs no room on the program's stack, and an overflow is reported wherever it happens.
// case: clean
// case: data-race here env:RUN=nearly_full_thread env:BROKEN=1
// case: data-race here env:RUN=small_signal_stack env:BROKEN=1
// case: crash exit=-11 env:RUN=overflow_while_allocating
// expect: recurse
// case: crash exit=-11 env:RUN=overflow_while_locking
// expect: Received by thread T1
// case: data-race here env:RUN=checks_go_on_after_overflows env:BROKEN=1
// case: clean env:RUN=exit_below_the_first_limit
// case: leak env:RUN=exit_below_the_first_limit env:BROKEN=1
// expect: leak of 16 bytes in 1 heap block
// case: clean env:RUN=exit_from_signal_stack
#include "../support/scenario.h"

#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>

enum { kPage = 4096, kRoomLeft = 3072 };

static volatile int data;

static void store(void) { data = 1; }  // HERE

static void store_just_above(char* limit) {
  KEEP(alloca((char*)__builtin_frame_address(0) - limit - kRoomLeft));
  store(), KEEP(0);
}

static void store_at_end_of_stack(void) {
  pthread_attr_t attributes;
  void* limit;
  size_t size;
  pthread_getattr_np(pthread_self(), &attributes);
  pthread_attr_getstack(&attributes, &limit, &size);
  pthread_attr_destroy(&attributes);
  store_just_above(limit);
}

static void store_in_new_thread(void) { join(start(store_at_end_of_stack)); }
SCENARIO(nearly_full_thread) { unordered_if_broken(store, store_in_new_thread); }

static char* signal_stack;
static void store_in_handler(int number) { KEEP(number), store_just_above(signal_stack); }

static void store_on_signal_stack(void) {
  enum { kSize = 8 * kPage };
  char* guard = mmap(NULL, kPage + kSize, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  CHECK(mprotect(signal_stack = guard + kPage, kSize, PROT_READ | PROT_WRITE) == 0);
  stack_t before;
  CHECK(sigaltstack(&(stack_t){signal_stack, 0, kSize}, &before) == 0);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = store_in_handler, .sa_flags = SA_ONSTACK},
            NULL);
  raise(SIGUSR1);
  sigaltstack(&before, NULL), munmap(guard, kPage + kSize);
}

SCENARIO(small_signal_stack) { unordered_if_broken(store, store_on_signal_stack); }

static void* volatile block;
static volatile bool for_ever = true;

static void allocate(void) { free(block = malloc(16)); }

static void lock(void) {
  static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex);
}

// The wrappers go deeper than the next frame, so it is they that reach the end of the stack.
static void recurse(void (*step)(void)) {
  step();
  if (for_ever) recurse(step);
  KEEP(step);
}

static void recurse_locking(void) { recurse(lock); }
ALONE(overflow_while_allocating) { recurse(allocate); }
ALONE(overflow_while_locking) { join(start(recurse_locking)); }

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, number); }
static void resize_in_place(void) { KEEP(block = realloc(block, 2 * kPage)); }

SCENARIO(checks_go_on_after_overflows) {
  sigaction(SIGSEGV, &(struct sigaction){.sa_handler = recover, .sa_flags = SA_ONSTACK}, NULL);
  block = malloc(2 * kPage);
  for (volatile int i = 0; i < 2; ++i) {
    if (sigsetjmp(recovery, 1) == 0) recurse(resize_in_place);
  }
  signal(SIGSEGV, SIG_DFL), free(block);
  unordered_if_broken(store, store);
}

static void lose_if_broken(void) {
  if (broken) block = malloc(16), block = NULL;
}

static void hold_blocks_down_to(int depth) {
  void* volatile frame[1024];
  frame[0] = malloc(32), KEEP(frame);
  if (depth == 0) exit(0);
  hold_blocks_down_to(depth - 1), free(frame[0]);
}

ALONE(exit_below_the_first_limit) {
  struct rlimit limit;
  getrlimit(RLIMIT_STACK, &limit);
  limit.rlim_cur = 64 << 20;
  CHECK(setrlimit(RLIMIT_STACK, &limit) == 0);
  join(start(lose_if_broken)), hold_blocks_down_to(3000);
}

static void hold_and_exit(int number) { KEEP(number), hold_blocks_down_to(1); }

ALONE(exit_from_signal_stack) {
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = hold_and_exit, .sa_flags = SA_ONSTACK}, NULL);
  raise(SIGUSR1);
}
