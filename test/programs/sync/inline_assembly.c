// Locked instructions, `xchg` and fences in inline assembly order as the atomics that they are, and
// other memory operands are accesses.
// case: clean
// case: data-race env:BROKEN=1
// expect: data race on 'data_exchange'
// expect: data race on 'data_add'
// expect: data race on 'data_compare_and_swap'
// expect: data race on 'data_double_swap'
// expect: data race on 'data_through_a_register'
// expect: data race on 'data_far_bit'
// expect: data race on 'data_moves'
// expect: data race on 'data_fences'
// expect: data race on 'data_fence_intrinsics'
// expect: data race on 'data_loop'
// expect: data race on 'unlocked'
// expect: data race on 'stored'
// expect: data race on 'half_atomic'
// case: clean explore env:RUN=store_buffering
// case: crash explore env:RUN=store_buffering env:BROKEN=1
// case: clean explore env:RUN=few_increments
#include <emmintrin.h>
#include <stdint.h>

#include "../support/scenario.h"

static int exchange(int* word, int value) {
  __asm__ volatile("xchg %0, %1" : "+r"(value), "+m"(*word) : : "memory");
  return value;
}

static long fetch_add(long* word, long amount) {
  __asm__ volatile("lock; xaddq %0, %1" : "+r"(amount), "+m"(*word) : : "memory");
  return amount;
}

static bool compare_and_swap(short* word, short expected, short desired) {
  bool swapped;
  __asm__ volatile("lock\n\tcmpxchgw %3, %1\n\tsete %0"
                   : "=q"(swapped), "+m"(*word), "+a"(expected)
                   : "r"(desired)
                   : "memory", "cc");
  return swapped;
}

static bool double_swap(__int128* pair, uint64_t low, uint64_t new_low) {
  bool swapped;
  uint64_t high = 0;
  __asm__ volatile("lock cmpxchg16b %1"
                   : "=@ccz"(swapped), "+m"(*pair), "+a"(low), "+d"(high)
                   : "b"(new_low), "c"((uint64_t)0)
                   : "memory");
  return swapped;
}

static int add_to_second(int* words, int amount) {
  __asm__ volatile("lock xaddl %0, 4(%1)" : "+r"(amount) : "r"(words) : "memory");
  return amount;
}

static bool test_and_set(unsigned long* bits, long number) {
  bool was_set;
  __asm__ volatile("lock btsq %2, %1" : "=@ccc"(was_set), "+m"(*bits) : "Ir"(number) : "memory");
  return was_set;
}

static void store_release(int* word, int value) {
  __asm__ volatile("movl %1, %0" : "=m"(*word) : "ir"(value) : "memory");
}

static int load_acquire(int* word) {
  int value;
  __asm__ volatile("movl %1, %0" : "=r"(value), "+m"(*word) : : "memory");
  return value;
}

static void spin_until_set(int* word) {
  __asm__ volatile("1: pause; lock btrl $0, %0; jnc 1b" : "+m"(*word) : : "memory", "cc");
}

static int word, pair_of_words[2], moved, fenced, fenced_by_intrinsics, awaited;
static long total;
static short state;
static __int128 pair;
static unsigned long bits[4];

#define SET(flag) __atomic_store_n(&(flag), 1, __ATOMIC_RELAXED)
#define GET(flag) __atomic_load_n(&(flag), __ATOMIC_RELAXED)
#define STACK_FENCE() __asm__ volatile("lock; addl $0, -4(%%rsp)" ::: "memory", "cc")
#define MFENCE() __asm__ volatile("mfence" ::: "memory")

ORDERING(exchange, , CHECK(exchange(&word, 7) == 0), CHECK(exchange(&word, 0) == 7))
ORDERING(add, , CHECK(fetch_add(&total, 5) == 0), CHECK(fetch_add(&total, 1) == 5 && total == 6))
ORDERING(compare_and_swap, , CHECK(compare_and_swap(&state, 0, 1)),
         CHECK(!compare_and_swap(&state, 0, 2) && state == 1))
ORDERING(double_swap, , CHECK(double_swap(&pair, 0, 3)), CHECK(double_swap(&pair, 3, 4)))
ORDERING(through_a_register, , add_to_second(pair_of_words, 2),
         CHECK(add_to_second(pair_of_words, 1) == 2 && pair_of_words[1] == 3))
ORDERING(far_bit, , CHECK(!test_and_set(bits, 130)), CHECK(test_and_set(bits, 130) && bits[2] == 4))
ORDERING(moves, , store_release(&moved, 9), CHECK(load_acquire(&moved) == 9))
ORDERING(loop, , exchange(&awaited, 1), spin_until_set(&awaited))

// These take no turns: with fences, the turn itself would order them.
#define FENCED(id, flag, release, acquire)       \
  static volatile int data_##id;                 \
  static void give_##id(void) {                  \
    data_##id = 1;                               \
    if (!broken) release;                        \
    SET(flag);                                   \
  }                                              \
  SCENARIO(id) {                                 \
    const pthread_t giver = start(give_##id);    \
    while (!GET(flag)) sched_yield();            \
    acquire;                                     \
    CHECK(data_##id == 1);                       \
    join(giver);                                 \
  }

FENCED(fences, fenced, MFENCE(), STACK_FENCE())
FENCED(fence_intrinsics, fenced_by_intrinsics, _mm_sfence(), _mm_lfence())

static int unlocked, stored, half_atomic, only_read, only_named;

#define INCREMENT(variable) __asm__("incl %0" : "+m"(variable))
CONFLICT(unlocked, INCREMENT(unlocked), INCREMENT(unlocked))
CONFLICT(stored, __asm__("movl $1, %0" : "=m"(stored)), KEEP(stored))
CONFLICT(half_atomic, exchange(&half_atomic, 1), half_atomic = 2; KEEP(&half_atomic))

static void compare_and_prefetch(void) {
  __asm__ volatile("cmpl $0, %0" : "+m"(only_read) : : "cc");
  __asm__ volatile("prefetchw %0" : "+m"(only_named));
  __asm__ volatile("" : "+m"(only_named));
}
SCENARIO(operands_that_are_not_written) { unordered(compare_and_prefetch, compare_and_prefetch); }

static long count;
static int rounds;

static void increment(void) {
  for (int i = 0; i < rounds; ++i) __asm__ volatile("lock incq %0" : "+m"(count));
}

static void increment_in_two_threads(int times) {
  rounds = times;
  const pthread_t other = start(increment);
  increment();
  join(other);
  CHECK(count == 2 * times);
}

SCENARIO(many_increments) { increment_in_two_threads(50000); }
ALONE(few_increments) { increment_in_two_threads(2); }

static int mine, theirs, they_saw;

static void raise_and_look(void) {
  SET(theirs);
  if (!broken) MFENCE();
  they_saw = GET(mine);
}

ALONE(store_buffering) {
  const pthread_t other = start(raise_and_look);
  SET(mine);
  STACK_FENCE();
  const int i_saw = GET(theirs);
  join(other);
  CHECK(i_saw || they_saw);
}
