// The allocator's statistics are those of the heap that the program uses.
// case: clean
#include "../support/scenario.h"

#include <malloc.h>

static void check_counted(size_t size) {
  const struct mallinfo2 before = mallinfo2();
  void* volatile block = malloc(size);
  const struct mallinfo2 during = mallinfo2();
  CHECK(during.uordblks >= before.uordblks + size && during.uordblks < before.uordblks + 2 * size);
  CHECK(during.arena == during.uordblks + during.fordblks);
  free(block);
  CHECK(mallinfo2().uordblks == before.uordblks);
}

SCENARIO(blocks_are_counted) { check_counted(100), check_counted(100000); }
