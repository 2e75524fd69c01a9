// The program does not link with libatomic, so every call into it must have been redirected.
// RUN: execute -O0 -Wno-atomic-alignment | check
// RUN: execute -O2 -Wno-atomic-alignment | check
#include <assert.h>
#include <stdbool.h>

#include "recorder.h"

enum { kOrder = __ATOMIC_SEQ_CST };
typedef unsigned __int128 Wide;
typedef struct { int a, b, c; } Triple;

Wide load_16(Wide*, int) __asm__("__atomic_load_16");
void store_16(Wide*, Wide, int) __asm__("__atomic_store_16");
Wide add_fetch_16(Wide*, Wide, int) __asm__("__atomic_add_fetch_16");
bool compare_exchange_16(Wide*, Wide*, Wide, int, int) __asm__("__atomic_compare_exchange_16");
Wide swap_16(Wide*, Wide, Wide) __asm__("__sync_val_compare_and_swap_16");
Wide fetch_and_sub_16(Wide*, Wide) __asm__("__sync_fetch_and_sub_16");
void exchange(size_t, void*, void*, void*, int) __asm__("__atomic_exchange");

int number = 5;
float real = 1.5F;
Wide wide;
Triple triple = {1, 2, 3};
struct { Triple in, out; } buffers = {{4, 5, 6}};
volatile size_t triple_size = sizeof triple;

static void instructions(void) {
  assert(__atomic_fetch_nand(&number, 3, kOrder) == 5 && number == ~1);
  assert(__atomic_fetch_max(&number, 7, kOrder) == ~1 && number == 7);
  assert(__atomic_fetch_add(&real, 2.0F, kOrder) == 1.5F && real == 3.5F);
  int expected = 0;
  assert(!__atomic_compare_exchange_n(&number, &expected, 9, false, kOrder, kOrder));
  assert(expected == 7 && number == 7);
  assert(__atomic_compare_exchange_n(&number, &expected, 9, false, kOrder, kOrder) && number == 9);
}

static void sized_calls(void) {
  const Wide big = (Wide)3 << 64;
  store_16(&wide, big, kOrder);
  assert(add_fetch_16(&wide, big + 1, kOrder) == 2 * big + 1);
  assert(fetch_and_sub_16(&wide, 1) == 2 * big + 1);
  assert(swap_16(&wide, 2 * big, big + 2) == 2 * big);
  Wide expected = 2;
  assert(!compare_exchange_16(&wide, &expected, 0, kOrder, kOrder) && expected == big + 2);
  assert(load_16(&wide, kOrder) == big + 2);
}

#define SHOW(name, statement) watch(&buffers, sizeof buffers); statement; show(name)

bool compare_exchange(size_t, void*, void*, void*, int, int) __asm__("__atomic_compare_exchange");

static void generic_calls(void) {
  // CHECK: exchange rrrrrrrrrrrrWWWWWWWWWWWW
  SHOW("exchange", exchange(sizeof triple, &triple, &buffers.in, &buffers.out, kOrder));
  assert(triple.c == 6 && buffers.out.c == 3);
  // CHECK: failed rrrrrrrrrrrrWWWWWWWWWWWW
  SHOW("failed", assert(!compare_exchange(sizeof triple, &triple, &buffers.out, &buffers.in, kOrder, kOrder)));
  buffers.in.c = 7;
  // CHECK: swapped rrrrrrrrrrrrrrrrrrrrrrrr
  SHOW("swapped", assert(compare_exchange(sizeof triple, &triple, &buffers.out, &buffers.in, kOrder, kOrder)));
  buffers.in.c = 8;
  exchange(triple_size, &triple, &buffers.in, &buffers.out, kOrder);
  assert(triple.c == 8 && buffers.out.c == 7);
  __atomic_store(&triple, &buffers.out, kOrder);
  __atomic_load(&triple, &buffers.in, kOrder);
  assert(buffers.in.c == 7);
}

int main(void) {
  instructions();
  sized_calls();
  generic_calls();
}
