// Locals and globals: their bounds, their scopes, and the ways in which frames are left.
// case: clean
// case: clean check_bounds=0
// case: out-of-bounds env:RUN=indexed env:BROKEN=1
// expect: write of 4 bytes, just past the end of 'counts' \(32 bytes, local of the main thread\)
// expect: Declared by .*\n +#0 .*locals.c:\d+
// case: out-of-bounds env:RUN=indexed_far env:BROKEN=1
// expect: 3968 bytes past the end[\s\S]*would damage the stack
// case: out-of-bounds env:RUN=passed_on env:BROKEN=1
// expect: just past the end of 'name' \(13 bytes, local of the main thread\)
// case: out-of-bounds env:RUN=passed_on_before env:BROKEN=1
// case: out-of-bounds env:RUN=passed_by_value env:BROKEN=1
// case: out-of-bounds env:RUN=variable_length env:BROKEN=1
// case: out-of-bounds env:RUN=from_alloca env:BROKEN=1
// case: out-of-bounds env:RUN=formatted env:BROKEN=1
// case: out-of-bounds env:RUN=global env:BROKEN=1
// expect: just past the end of 'exported' \(10 bytes, global\)
// case: out-of-bounds env:RUN=before_global env:BROKEN=1
// case: out-of-bounds env:RUN=constant env:BROKEN=1
// case: out-of-bounds env:RUN=literal env:BROKEN=1
// expect: a constant of 4 bytes
// case: out-of-bounds env:RUN=thread_local_array env:BROKEN=1
// case: use-after-scope env:RUN=block_ended env:BROKEN=1
// expect: use after scope of 'inner' \(4 bytes, local of the main thread\)
// expect: Ended by .*\n +#0 scenario_block_ended[\s\S]*Declared by
// case: use-after-scope env:RUN=earlier_iteration env:BROKEN=1
// case: use-after-scope env:RUN=returned env:BROKEN=1
// case: use-after-scope env:RUN=array_of_ended_block env:BROKEN=1
// case: use-after-scope env:RUN=jumped_past env:BROKEN=1
// case: use-after-scope env:RUN=other_thread_is_late env:BROKEN=1
// case: data-race env:RUN=other_thread_is_early env:BROKEN=1
// expect: End of scope by
// case: use-after-scope env:RUN=thread_has_ended env:BROKEN=1
// expect: thread-local storage of T\d+, which has ended
#include "../support/scenario.h"

#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
#include <stdint.h>
#include <sys/wait.h>
#include <ucontext.h>

#define APART __attribute__((noinline))

static void* volatile escaped;
static volatile int zero;

APART static void* hidden(const void* pointer) { return escaped = (void*)pointer, escaped; }
APART static void set(void* bytes, long index) { ((char*)hidden(bytes))[index] = 1; }
APART static void get(const void* bytes, long index) { KEEP(((char*)hidden(bytes))[index]); }

static void count_into(int index) {
  int counts[8] = {0};
  counts[index + zero] = 1;
  KEEP(counts[zero]);
}
SCENARIO(indexed) { count_into(7 + broken); }
SCENARIO(indexed_far) { count_into(broken ? 1000 : 0); }

SCENARIO(passed_on) {
  char name[13];
  set(name, 12 + broken);
}
SCENARIO(passed_on_before) {
  _Alignas(64) char name[13];
  CHECK((uintptr_t)hidden(name) % 64 == 0);
  set(name, -broken);
}

struct Record {
  char bytes[40];
};
APART void take_record(struct Record record) { set(record.bytes, 39 + broken); }
SCENARIO(passed_by_value) { take_record((struct Record){{0}}); }

SCENARIO(variable_length) {
  for (int length = 1; length < 3000; ++length) {
    char bytes[length];
    set(bytes, length - 1 + broken);
  }
}
SCENARIO(from_alloca) { set(alloca(zero + 21), 20 + broken); }
SCENARIO(formatted) {
  char text[8];
  sprintf(text, "%d", broken ? 12345678 + zero : 1234567 + zero);
  KEEP(text);
}

char exported[10];
static const short table[5] = {1, 2, 3, 4, 5};
static _Thread_local char per_thread[6];

SCENARIO(global) { set(exported, 9 + broken); }
SCENARIO(before_global) { get(exported, -broken); }
SCENARIO(constant) { get(table, 9 + broken); }
SCENARIO(literal) { get("abc", 3 + broken); }
SCENARIO(thread_local_array) {
  per_thread[5 + broken + zero] = 1;
  KEEP(per_thread[zero]);
}

#define ENTRY __attribute__((section("entries"), used))
ENTRY static int first_entry = 1;
ENTRY static int second_entry = 2;
extern int __start_entries[], __stop_entries[];

SCENARIO(named_section_keeps_its_layout) {
  int sum = 0;
  for (int* entry = __start_entries; entry < __stop_entries; ++entry) sum += *entry;
  CHECK(sum == 3 && __stop_entries - __start_entries == 2);
}

SCENARIO(block_ended) {
  int outer = 0;
  int* chosen = &outer;
  {
    int inner = 0;
    set(&inner, 0);
    if (broken) chosen = hidden(&inner);
  }
  set(chosen, 0);
}

SCENARIO(earlier_iteration) {
  int* previous = NULL;
  for (int i = 0; i < 2 + zero; ++i) {
    int current = i;
    if (previous != NULL && broken) get(previous, 0);
    previous = hidden(&current);
  }
}

APART static void* give_address(void) {
  int local = 1;
  return hidden(broken ? (void*)&local : exported);
}
SCENARIO(returned) { get(give_address(), 0); }

SCENARIO(array_of_ended_block) {
  void* kept = exported;
  {
    char bytes[zero + 5];
    if (broken) kept = hidden(bytes);
  }
  get(kept, 0);
}

static jmp_buf back;

APART static void descend_and_jump(int depth) {
  char bytes[24];
  set(bytes, 0);
  depth == 0 ? longjmp(back, 1) : descend_and_jump(depth - 1);
  KEEP(bytes);
}

SCENARIO(jumped_past) {
  char survivor[24];
  for (volatile int round = 0; round < 2000; ++round) {
    if (setjmp(back) == 0) descend_and_jump(5);
    get(broken ? escaped : survivor, 0);
  }
}

static pthread_t worker;

static void* write_late(void* local) {
  wait_for_turn(1);
  *(int*)local = 1;
  end_turn();
  return NULL;
}

APART static void lend_to_worker(bool lets_it_write) {
  int progress = 0;
  pthread_create(&worker, NULL, write_late, &progress);
  if (lets_it_write) end_turn(), wait_for_turn(2);
  if (!broken) join(worker);
}

SCENARIO(other_thread_is_late) {
  lend_to_worker(!broken);
  if (broken) end_turn(), join(worker);
}
SCENARIO(other_thread_is_early) {
  lend_to_worker(true);
  if (broken) join(worker);
}

static void publish_own_variable(void) { escaped = broken ? per_thread : exported; }
SCENARIO(thread_has_ended) {
  for (int i = 0; i < 3; ++i) join(start(publish_own_variable));
  get(escaped, 0);
}

static void* use_locals(void* unused) {
  char bytes[100];
  set(bytes, 99);
  return unused;
}

SCENARIO(supplied_stack_is_the_programs_again) {
  enum { kSize = 1 << 20 };
  char* stack = aligned_alloc(4096, kSize);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstack(&attributes, stack, kSize);
  pthread_create(&worker, &attributes, use_locals, NULL);
  join(worker);
  memset(hidden(stack), 0, kSize);
  free(hidden(stack));
}

static ucontext_t scheduler, fibers[2];

static void run_fiber(int number) {
  for (int round = 0; round < 2000; ++round) {
    int own = number + round;
    get(&own, 0);
    swapcontext(&fibers[number], &scheduler);
    CHECK(*(int*)hidden(&own) == number + round);
  }
}

SCENARIO(fibers_keep_their_locals) {
  char stacks[2][65536];
  for (int i = 0; i < 2; ++i) {
    getcontext(&fibers[i]);
    fibers[i].uc_stack = (stack_t){.ss_sp = stacks[i], .ss_size = sizeof stacks[i]};
    makecontext(&fibers[i], (void (*)(void))run_fiber, 1, i);
  }
  for (int round = 0; round < 3000; ++round) swapcontext(&scheduler, &fibers[round % 2]);
}

static sigjmp_buf out_of_handler;
static char signal_stack[65536];

static void handle(int signal) {
  char probe;
  const uintptr_t here = (uintptr_t)&probe;
  CHECK(here - (uintptr_t)signal_stack < sizeof signal_stack);
  char bytes[50];
  set(bytes, 49);
  siglongjmp(out_of_handler, signal);
}

SCENARIO(signal_stack_is_left_by_a_jump) {
  sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, NULL);
  sigaction(SIGUSR1, &(struct sigaction){.sa_handler = handle, .sa_flags = SA_ONSTACK}, NULL);
  for (volatile int round = 0; round < 1000; ++round) {
    if (sigsetjmp(out_of_handler, 1) == 0) raise(SIGUSR1);
  }
  sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
  memset(hidden(signal_stack), 0, sizeof signal_stack);
}

SCENARIO(child_borrows_the_stack) {
  int status = 1;
  const pid_t child = vfork();
  if (child == 0) use_locals(NULL), _exit(0);
  use_locals(NULL);
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

APART static bool is_below(const void* one, const void* other) { return one < other; }
APART static bool is_callee_below(const void* callers) {
  int own = 0;
  return is_below(&own, callers);
}
SCENARIO(stack_still_grows_down) {
  int own = 0;
  CHECK(is_callee_below(&own));
}

APART static long sum_down(long depth) {
  long own = depth;
  get(&own, 0);
  return depth == 0 ? 0 : sum_down(depth - 1) + *(long*)hidden(&own);
}
SCENARIO(deep_recursion) { CHECK(sum_down(20000) == 20000L * 20001 / 2); }
