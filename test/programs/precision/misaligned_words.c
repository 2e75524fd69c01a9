// An access that breaks its type's alignment is checked in its second granule too, even when the
// thread has just made one like it to the first.
// case: clean
// case: data-race env:RUN=word env:BROKEN=1
// case: data-race env:RUN=word_read env:BROKEN=1
// case: data-race env:RUN=half_word env:BROKEN=1
// case: data-race env:RUN=pair env:BROKEN=1
#include "../support/scenario.h"

#include <stdint.h>

struct Pair {
  uint64_t first, second;
};

static _Alignas(64) char packet[64];
static char* volatile base = packet;

__attribute__((noinline)) static void put64(char* at) { *(uint64_t*)at = 7; }
__attribute__((noinline)) static void get64(char* at) { KEEP(*(uint64_t*)at + 1); }
__attribute__((noinline)) static void put32(char* at) { *(uint32_t*)at = 7; }
__attribute__((noinline)) static void put128(char* at) { *(struct Pair*)at = (struct Pair){0}; }

CONFLICT(word, base[9] = 1, (put64(base), put64(base + 4)))
CONFLICT(word_read, base[9] = 1, (get64(base), get64(base + 4)))
CONFLICT(half_word, base[9] = 1, (put64(base), put32(base + 6)))
CONFLICT(pair, base[17] = 1, (put128(base), put128(base + 4)))
