// A loop that was unrolled by hand skips its tests only while they would all hit.
// case: clean -O2
// case: data-race here -O2 env:RUN=goes_further env:BROKEN=1
// case: data-race here -O2 env:RUN=fills_a_hole env:BROKEN=1
// case: data-race -O2 env:RUN=runs_again_after_a_release env:BROKEN=1
// case: data-race -O2 env:RUN=writes_what_it_has_read env:BROKEN=1
// case: use-after-free -O2 env:RUN=runs_again_after_a_free
// case: clean -O2 -DROWS=500
// case: data-race here -O2 -DROWS=500 env:RUN=goes_further env:BROKEN=1
// case: data-race here -O2 -DROWS=500 env:RUN=fills_a_hole env:BROKEN=1
// case: data-race -O2 -DROWS=500 env:RUN=runs_again_after_a_release env:BROKEN=1
// case: data-race -O2 -DROWS=500 env:RUN=writes_what_it_has_read env:BROKEN=1
// case: data-race -O2 -DROWS=500 env:RUN=runs_again_over_a_new_mapping env:BROKEN=1
#include "../support/scenario.h"

#include <sys/mman.h>

#define STEP(statement) statement; __asm__ volatile("")

// The runtime remembers only long ranges.
#ifndef ROWS
#define ROWS 50
#endif
enum { kRows = ROWS };

// It shares no line with anything else.
_Alignas(256) int table[4 * kRows + 64];
static int published;

__attribute__((noinline)) void add_up(const int* row, long rows) {
  int sum = 0;
  for (; rows > 0; --rows, row += 4) {
    STEP(sum += row[0]);
    STEP(sum += row[1]);
    STEP(sum += row[2]);
    STEP(sum += row[3]);  // HERE
  }
  KEEP(sum);
}

__attribute__((noinline)) void fill(int* row, long rows) {
  for (; rows > 0; --rows, row += 4) {
    STEP(row[0] = 1);
    STEP(row[1] = 2);
    STEP(row[2] = 3);
    STEP(row[3] = 4);
  }
}

__attribute__((noinline)) static void change(int index) { table[index] = 5; }  // HERE

static void add_often(const int* rows) {
  for (int i = 0; i < 3; ++i) add_up(rows, kRows);
}

static void add_shifted(void) { add_often(table), add_up(table + 1, kRows); }
static void change_last(void) { change(broken ? 4 * kRows : 4 * kRows + 1); }
SCENARIO(goes_further) { unordered(change_last, add_shifted); }

static void add_around_hole(void) {
  add_up(table + 3, 20), add_up(table + 84, kRows - 21);
  add_up(table + 4, broken ? kRows - 1 : 19);
}
static void change_hole(void) { change(83); }
SCENARIO(fills_a_hole) { unordered(change_hole, add_around_hole); }

static void add_and_publish(void) {
  add_often(table);
  __atomic_store_n(&published, 1, __ATOMIC_RELEASE);
  add_up(&table[4 * kRows - 4], 1);  // The end of the range is a repeat again.
  if (broken) add_up(table, kRows);
}
static void change_published(void) {
  CHECK(__atomic_load_n(&published, __ATOMIC_ACQUIRE) == 1);
  change(77);
}
SCENARIO(runs_again_after_a_release) { unordered(add_and_publish, change_published); }

static void add_and_fill(void) { add_often(table), fill(table + 4 * kRows - 4, 1), fill(table, broken ? kRows : 10); }
static void read_one(void) { KEEP(table[77]); }
SCENARIO(writes_what_it_has_read) { unordered(add_and_fill, read_one); }

ALONE(runs_again_after_a_free) {
  int* volatile block = calloc(kRows, 16);
  add_often(block);
  free(block);
  add_up(block, kRows);
}

static int* mapped;

static int* map_at(void* place, size_t size) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | (place == NULL ? 0 : MAP_FIXED);
  return mmap(place, size, PROT_READ | PROT_WRITE, flags, -1, 0);
}

// The first page loses its history, and one element of each of its lines is read again.
static void add_and_map(void) {
  add_often(mapped);
  map_at(mapped, 4096);
  for (int i = 0; i < 1024; i += 64) KEEP(mapped[i]);
  if (broken) add_up(mapped, kRows);
}
static void change_mapped(void) { mapped[77] = 1; }

SCENARIO(runs_again_over_a_new_mapping) {
  mapped = map_at(NULL, 8192);
  unordered(add_and_map, change_mapped);
  munmap(mapped, 8192);
}
