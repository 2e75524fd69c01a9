// For each size and offset: a hit when all the bytes are known, and a miss when any one is not.
// RUN: execute -O2 | check
// CHECK: done: 0 wrong
#include <stdio.h>

#include "recorder.h"

static _Alignas(8) char memory[96];
static int wrong;

static void expect(void (*read)(char*), int size, int align) {
  for (int offset = 0; offset < 8; offset += align) {
    char* begin = memory + 8 + offset;
    for (int unknown = 0; unknown <= size; ++unknown) {
      watch(memory, sizeof memory);
      pretend_read(begin, unknown);
      if (unknown < size) pretend_read(begin + unknown + 1, size - unknown - 1);
      read(begin);
      if (check_count() == (unknown < size)) continue;
      printf("size %d, offset %d, unknown byte %d\n", size, offset, unknown);
      ++wrong;
    }
  }
}

#define SHAPES(X) X(1, 1) X(2, 1) X(2, 2) X(3, 1) X(4, 1) X(4, 4) X(8, 1) X(8, 4) X(8, 8) \
                  X(10, 2) X(12, 4) X(16, 1) X(16, 8) X(20, 8) X(33, 1) X(64, 4)
#define DEFINE(size, align)                                                    \
  char copy_##size##_##align[size];                                            \
  __attribute__((noinline)) void read_##size##_##align(char* from) {           \
    typedef struct { _Alignas(align) char first; } Aligned;                    \
    __builtin_memcpy(copy_##size##_##align, (Aligned*)from, size);             \
  }
#define EXPECT(size, align) expect(read_##size##_##align, size, align);

SHAPES(DEFINE)

int main(void) {
  SHAPES(EXPECT)
  printf("done: %d wrong\n", wrong);
}
