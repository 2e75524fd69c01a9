// Loops of unknown extent cover exactly the bytes that they touch, at the time that they touch them.
// case: clean -O2
// case: data-race here -O2 env:RUN=scan env:BROKEN=1
// case: data-race -O2 env:RUN=scan_backwards env:BROKEN=1
// case: data-race -O2 env:RUN=filter env:BROKEN=1
// expect: initial value
// case: data-race -O2 env:RUN=publish_midway env:BROKEN=1
// case: out-of-bounds -O2 env:RUN=scan_past_end
#include "../support/scenario.h"

enum { kLength = 700, kStop = 651 };

_Alignas(256) char text[kLength];
_Alignas(256) short kept[kLength];
static int published;

__attribute__((noinline)) const char* find_stop(const char* next) {
  while (*next >= 0) ++next;  // HERE
  return next;
}

static void scan_up(void) { KEEP(find_stop(text)); }
static void write_at_stop(void) { text[broken ? kStop : kStop + 1] = -1; }  // HERE
SCENARIO(scan) { text[kStop] = -1, unordered(scan_up, write_at_stop); }

static void scan_down(void) {
  const char* next = &text[kLength - 1];
  while (*next != 5) --next;
  KEEP(next);
}
static void write_at_bottom(void) { text[broken ? 3 : 2] = 5; }
SCENARIO(scan_backwards) { text[3] = 5, unordered(write_at_bottom, scan_down); }

static void keep_odd(void) {
  short* next = kept;
  for (int i = 0; i < 40; ++i) {
    if ((text[i + 100] ^ i) & 1) *next++ = 1;
  }
}
static void read_last_kept(void) { KEEP(kept[broken ? 19 : 20]); }
SCENARIO(filter) { unordered(keep_odd, read_last_kept); }

static void fill_and_publish(void) {
  for (int i = 0; text[i + 200] == 0 && i < 30; ++i) {
    kept[i + 100] = 2;
    if (i == 13) __atomic_store_n(&published, 1, __ATOMIC_RELEASE);
  }
}
static void read_published(void) {
  CHECK(__atomic_load_n(&published, __ATOMIC_ACQUIRE) == 1);
  KEEP(kept[broken ? 114 : 113]);
}
SCENARIO(publish_midway) { unordered(fill_and_publish, read_published); }

__attribute__((no_sanitize("address"))) static void put_stop(volatile char* place) { *place = -1; }

ALONE(scan_past_end) {
  char* first = calloc(1, 81);
  KEEP(first);
  put_stop(first + 90);
  KEEP(find_stop(first));
  free(first);
}
