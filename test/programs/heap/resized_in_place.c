// A realloc writes all that it keeps, also when the block does not move.
// case: clean
// case: data-race env:RUN=near_the_start env:BROKEN=1
// case: data-race env:RUN=near_the_end env:BROKEN=1
// case: data-race env:RUN=after_growing env:BROKEN=1
#include "../support/scenario.h"

static char* volatile block;
static size_t offset;

static void read_byte(void) { KEEP(block[offset]); }
static void grow(void) {
  for (size_t size = 9001; size < 9010; ++size) CHECK(realloc(block, size) == block);
}

static void race_at(size_t at) {
  offset = at;
  unordered_if_broken(read_byte, grow);
  free(block);
}

SCENARIO(near_the_start) { block = calloc(9000, 1), race_at(8); }
SCENARIO(near_the_end) { block = calloc(9000, 1), race_at(8990); }
SCENARIO(after_growing) { block = calloc(9000, 1), grow(), race_at(500); }
