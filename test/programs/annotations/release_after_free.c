// A release at an address that is already freed, as a late wake-up makes, leaves nothing there for the
// users of the next block.
// case: data-race here quarantine_size_mb=1 -DRELEASED=old
// case: clean quarantine_size_mb=1 "-DRELEASED=reused()"
#include "../support/scenario.h"

#include <sanitizer/tsan_interface.h>

enum { kBlocks = 200000, kSize = 32 };

static void* volatile old;
static void* volatile held[kBlocks];
static volatile int data;
static bool is_reused;

static void* reused(void) {
  if (__atomic_load_n(&is_reused, __ATOMIC_RELAXED)) return old;
  for (int i = 0; i < kBlocks; ++i) held[i] = malloc(kSize);
  for (int i = 0; i < kBlocks; ++i) free(held[i]);
  int count = 0;
  while ((held[count] = malloc(kSize)) != old) CHECK(++count < kBlocks);
  __atomic_store_n(&is_reused, true, __ATOMIC_RELAXED);
  return old;
}

static void write_and_release(void) {
  data = 1;  // HERE
  __tsan_release(old);
}

static void acquire_and_write(void) {
  __tsan_acquire(reused());
  data = 2;  // HERE
}

SCENARIO(late_release) {
  free(old = malloc(kSize));
  KEEP(RELEASED);
  unordered(write_and_release, acquire_and_write);
}
