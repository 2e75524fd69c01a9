// A pointer reaches its block from any offset in a record, and with a tag in its unused bits.
// case: clean
// case: leak env:RUN=packed env:BROKEN=1
// expect: leak of 24 bytes in 1 heap block
// expect: Lost with it: 40 bytes
// case: leak env:RUN=tagged env:BROKEN=1
// expect: leak of 48 bytes in 1 heap block
#include "../support/scenario.h"

#include <stdint.h>

struct __attribute__((packed)) Entry {
  char kind;
  struct Entry* next;
};

static _Alignas(8) volatile struct Entry head;
static volatile uintptr_t versioned;

static void link_entries(void) {
  head.next = malloc(24), head.next->next = malloc(40);
  if (broken) head.next = NULL;
}

static void tag_pointer(void) {
  versioned = (uintptr_t)malloc(48) | (uintptr_t)0xBEEF << 48 | 1;
  if (broken) versioned = 0;
}

SCENARIO(packed) { join(start(link_entries)); }
SCENARIO(tagged) { join(start(tag_pointer)); }
