// Each scenario touches the last byte of a heap block, or when broken the next one.
// case: clean
// case: clean check_bounds=0 env:RUN=store env:BROKEN=1
// case: out-of-bounds env:RUN=store env:BROKEN=1
// expect: out-of-bounds write of 1 byte, just past the end of a heap block of 13 bytes
// expect: Allocated by .*\n +#0 malloc\n
// case: out-of-bounds env:RUN=before env:BROKEN=1
// expect: read of 4 bytes, 4 bytes before a heap block of 40 bytes
// case: out-of-bounds env:RUN=straddling env:BROKEN=1
// expect: read of 8 bytes that runs 1 byte past the end
// case: out-of-bounds env:RUN=every_size env:BROKEN=1
// case: out-of-bounds env:RUN=large env:BROKEN=1
// case: out-of-bounds env:RUN=before_large env:BROKEN=1
// case: out-of-bounds env:RUN=aligned env:BROKEN=1
// case: out-of-bounds env:RUN=empty env:BROKEN=1
// case: out-of-bounds env:RUN=shrunk env:BROKEN=1
// case: out-of-bounds env:RUN=grown env:BROKEN=1
// case: out-of-bounds env:RUN=shrunk_in_place env:BROKEN=1
// case: out-of-bounds env:RUN=grown_in_place env:BROKEN=1
// case: use-after-free env:RUN=stale_after_a_small_step env:BROKEN=1
// case: out-of-bounds env:RUN=atomic env:BROKEN=1
// expect: out-of-bounds atomic write
// case: out-of-bounds env:RUN=hoisted env:BROKEN=1
// case: out-of-bounds env:RUN=kernel_writes env:BROKEN=1
// case: out-of-bounds env:RUN=kernel_reads env:BROKEN=1
// case: out-of-bounds env:RUN=unterminated env:BROKEN=1
// case: out-of-bounds env:RUN=reported_before_the_copy env:BROKEN=1
// expect: undamaged
// case: out-of-bounds env:RUN=reported_before_the_streak env:BROKEN=1
// expect: undamaged
// case: out-of-bounds halt_on_error=1 env:RUN=negative_length env:BROKEN=1
// case: use-after-free env:RUN=stale_for_long env:BROKEN=1
// case: clean quarantine_size_mb=1 env:RUN=quarantine_is_bounded
#include "../support/scenario.h"

#include <fcntl.h>
#include <malloc.h>
#include <sanitizer/asan_interface.h>

#define APART __attribute__((noinline))

APART static void* hidden(void* pointer) {
  __asm__ volatile("" : "+r"(pointer));
  return pointer;
}

#define WITH_BLOCK(id, size, use)       \
  SCENARIO(id) {                        \
    char* block = hidden(malloc(size)); \
    use;                                \
    free(hidden(block));                \
  }

WITH_BLOCK(store, 13, block[12 + broken] = 1)
WITH_BLOCK(before, 40, KEEP(((int*)block)[-broken]))
WITH_BLOCK(straddling, 13, KEEP(*(volatile long*)(block + 5 + broken)))
WITH_BLOCK(large, 1 << 20, block[(1 << 20) - 1 + broken] = 1)
WITH_BLOCK(before_large, 1 << 20, block[-broken] = 1)
WITH_BLOCK(empty, 0, if (broken) KEEP(*block))
WITH_BLOCK(shrunk, 100, (block = hidden(realloc(block, 90)))[89 + broken] = 1)
WITH_BLOCK(grown, 100, (block = hidden(realloc(block, 101)))[100 + broken] = 1)
WITH_BLOCK(shrunk_in_place, 9000, (block = hidden(realloc(block, 8990)))[8989 + broken] = 1)
WITH_BLOCK(grown_in_place, 9000, (block = hidden(realloc(block, 9001)))[9000 + broken] = 1)
WITH_BLOCK(atomic, 12, __atomic_fetch_add((int*)block + 2 + broken, 1, __ATOMIC_RELAXED))
WITH_BLOCK(hoisted, 4000, for (int i = 0, n = 1000 + broken; i < n; ++i)((int*)block)[i] = i)
WITH_BLOCK(unterminated, 5, KEEP(strlen(hidden(memcpy(block, broken ? "fives" : "four", 5)))))

SCENARIO(every_size) {
  for (size_t size = 1; size < 200000; size += 1 + size / 16) {
    char* block = hidden(malloc(size));
    CHECK(__asan_region_is_poisoned(block, size + 1) == block + size);
    CHECK(__asan_address_is_poisoned(block - 16) && __asan_address_is_poisoned(block + size + 15));
    block[size - 1 + broken] = 1;
    free(hidden(block));
  }
}

SCENARIO(stale_after_a_small_step) {
  char* before = hidden(calloc(20, 1));
  char* after = hidden(realloc(hidden(before), 21));
  KEEP(*(broken ? before : after));
  free(after);
}

SCENARIO(aligned) {
  char* block = hidden(aligned_alloc(256, 256));
  block[255 + broken] = 1;
  free(hidden(block));
}

static void with_device(ssize_t (*transfer)(int, void*, size_t)) {
  const int device = open("/dev/zero", O_RDWR);
  char* block = hidden(calloc(10, 1));
  CHECK(transfer(device, block, 10 + broken) > 0);
  free(block);
  close(device);
}
static ssize_t send_out(int device, void* block, size_t size) { return write(device, block, size); }
static ssize_t take_in(int device, void* block, size_t size) { return read(device, block, size); }
SCENARIO(kernel_writes) { with_device(take_in); }
SCENARIO(kernel_reads) { with_device(send_out); }

static char* watched;

__attribute__((no_sanitize("address"))) static void look_at_damage(const char* report) {
  (void)report;
  if (*watched != 'x') CHECK(write(1, "undamaged\n", 10) == 10);
}

static void overflow_by(void (*fill)(char* block, const char* text)) {
  char text[200] = {0};
  memset(text, 'x', 149 + 10 * broken);
  char* block = hidden(malloc(150));
  watched = block + 150;
  __asan_set_error_report_callback(look_at_damage);
  fill(block, hidden(text));
  free(hidden(block));
}

APART static void copy(char* to, const char* from) { strcpy(to, from); }
APART static void creep(char* to, const char* from) {
  while (*from != 0) *to++ = *from++;
}
SCENARIO(reported_before_the_copy) { overflow_by(copy); }
SCENARIO(reported_before_the_streak) { overflow_by(creep); }

WITH_BLOCK(negative_length, 8, memset(block, 0, (size_t)hidden((void*)(broken ? -4L : 4L))))

static void churn(int blocks) {
  for (int i = 0; i < blocks; ++i) free(hidden(malloc(100)));
}

SCENARIO(stale_for_long) {
  churn(200000);
  char* stale = hidden(malloc(100));
  if (broken) free(stale);
  churn(100000);
  KEEP(*(char*)hidden(stale));
  if (!broken) free(stale);
}

static void churn_a_lot(void) { churn(30000); }

ALONE(quarantine_is_bounded) {
  pthread_t threads[8];
  for (int i = 0; i < 8; ++i) threads[i] = start(churn_a_lot);
  for (int i = 0; i < 8; ++i) join(threads[i]);
  CHECK(mallinfo2().arena < 20 << 20);
}
