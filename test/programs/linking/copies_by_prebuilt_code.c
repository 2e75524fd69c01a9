// What prebuilt code has libc copy must lie in live blocks. It is checked for races too, where the
// library is known to hide no ordering.
// case: clean plain-library=support/copier.c -lcopier -lz
// case: use-after-free plain-library=support/copier.c -lcopier -lz env:RUN=freed
// case: out-of-bounds plain-library=support/copier.c -lcopier -lz env:RUN=too_long
// case: data-race plain-library=support/copier.c -lcopier -lz env:RUN=zlib env:BROKEN=1
// expect: data race on .*'packed'
#include <zlib.h>

#include "../support/scenario.h"

void copy_under_lock(char* to, const char* from, size_t size);

static char shared[16];

static void copy_in(void) { copy_under_lock(shared, "fifteen letters", 16); }
SCENARIO(hidden_lock) { unordered(copy_in, copy_in); }

ALONE(freed) {
  char* volatile block = malloc(16);
  free(block);
  copy_under_lock(shared, block, 16);
}

ALONE(too_long) {
  char* block = malloc(12);
  copy_under_lock(block, shared, 16);
  free(block);
}

static unsigned char packed[256];

static void pack(void) {
  uLongf size = sizeof packed;
  CHECK(compress2(packed, &size, (const Bytef*)"fifteen letters", 16, 0) == Z_OK);
}
CONFLICT(zlib, pack(), pack())
