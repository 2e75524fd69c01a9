// Code that GCC compiles gets the same checks, and its reports have the same lines and callers.
// case: clean gcc
// case: data-race gcc here env:RUN=copy env:BROKEN=1
// case: data-race gcc env:BROKEN=1
// expect: data race on 'word'
// expect: data race on .*'record'
// expect: data race on .*'after_alloca'
// expect: data race on 'data_atomics'
// expect: data race on 'data_wide_atomics'
// expect: data race on 'shape'
// expect: data race on 'after_jumps'.*\n.*\n +#0 write_after_jumps.*\n +#1 second_jumps
// expect: data race on .*'after_switch'
// reject: #\d+ __tsan
// case: leak gcc env:RUN=lost
// expect: #\d lose_block\(\) .*\n +#\d run_step
// case: use-after-free gcc env:RUN=stale
// case: clean gcc explore env:RUN=message
// case: crash gcc explore env:RUN=message env:BROKEN=1
// case: data-race gcc full -O2 -flto -fsanitize=address,thread env:RUN=word env:BROKEN=1
#include <alloca.h>
#include <setjmp.h>
#include <ucontext.h>

#include <new>

#include "../support/scenario.h"

#define APART __attribute__((noipa))

int word, after_jumps;
char bytes[24], after_alloca[24], after_switch[24];
struct Record {
  long fields[5];
} record, blank;

CONFLICT(word, word = 1, KEEP(word))
CONFLICT(record, record = blank, KEEP(record.fields[4]))

APART static void fill() { memset(bytes, 1, sizeof bytes); }           // HERE
APART static void overwrite() { memcpy(bytes, "a short text", 13); }  // HERE
CONFLICT(copy, fill(), overwrite())

APART static void copy_through_stack(size_t size) {
  char* buffer = static_cast<char*>(alloca(size));
  memset(buffer, 0x7F, size);
  memcpy(after_alloca, buffer, sizeof after_alloca);
}
CONFLICT(alloca, copy_through_stack(64), copy_through_stack(64))

static int flag;
static __int128 wide;
ORDERING(atomics, , __atomic_store_n(&flag, 1, __ATOMIC_RELEASE),
         CHECK(__atomic_fetch_add(&flag, 1, __ATOMIC_ACQUIRE) == 1))
ORDERING(wide_atomics, , __atomic_store_n(&wide, 1, __ATOMIC_RELEASE),
         CHECK(__atomic_load_n(&wide, __ATOMIC_ACQUIRE) == 1))

struct Shape {
  APART virtual int sides() const { return 0; }
};
struct Square : Shape {
  APART int sides() const override { return 4; }
};
Shape shape;
Shape* volatile some_shape = &shape;

static void call_virtual() { KEEP(some_shape->sides()); }
SCENARIO(same_vtable) {
  unordered(call_virtual, [] { new (some_shape) Shape; });
}
CONFLICT(other_vtable, call_virtual(), new (some_shape) Square)

static jmp_buf target;

APART static void descend(int depth, bool throws) {
  if (depth == 0) throws ? throw 0 : longjmp(target, 1);
  descend(depth - 1, throws);
  KEEP(depth);
}

extern "C" APART void write_after_jumps() {
  if (setjmp(target) == 0) descend(5, false);
  try {
    descend(5, true);
  } catch (int) {
  }
  after_jumps = 2;
}
CONFLICT(jumps, after_jumps = 1, write_after_jumps(); KEEP(0))

static ucontext_t home, away;

APART static void copy_after_switch() {
  static char stack[1 << 16];
  getcontext(&away);
  away.uc_stack = {stack, 0, sizeof stack};
  makecontext(&away, [] { swapcontext(&away, &home); }, 0);
  swapcontext(&home, &away);
  memset(after_switch, 2, sizeof after_switch);
}
CONFLICT(contexts, after_switch[3] = 1, copy_after_switch())

static char* volatile block;

APART static void lose_block() {
  block = new char[24];
  block = nullptr;
}
ALONE(lost) { join(start(lose_block)); }

ALONE(stale) {
  block = new char[8]{};
  delete[] block;
  KEEP(block[1]);
}

static int payload, is_ready;

ALONE(message) {
  const pthread_t sender = start([] {
    __atomic_store_n(&payload, 1, __ATOMIC_RELAXED);
    if (!broken) __atomic_thread_fence(__ATOMIC_RELEASE);
    __atomic_store_n(&is_ready, 1, __ATOMIC_RELAXED);
  });
  if (__atomic_load_n(&is_ready, __ATOMIC_ACQUIRE)) CHECK(__atomic_load_n(&payload, __ATOMIC_RELAXED));
  join(sender);
}
