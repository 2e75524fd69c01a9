// Every allocator of libc keeps its contract, and its blocks are in the ledger.
// case: clean leaks=strict
// case: leak here env:BROKEN=1
// case: use-after-free env:RUN=read_after_realloc
// expect: Freed by the main thread:\n.*realloc[\s\S]*Allocated by the main thread
// case: bad-free env:RUN=second_free
// expect: second free of a heap block of 8 bytes
// case: bad-free env:RUN=free_of_interior
// expect: starts no heap block: 1 byte at offset 1 of a heap block of 8 bytes
// case: bad-free env:RUN=free_of_global
// expect: starts no heap block: 'global'
// case: use-after-free env:RUN=lock_after_free
// case: data-race env:RUN=unordered_free
// expect: Free by the main thread
// case: leak env:RUN=lost_list
// expect: leak of 8 bytes in 1 heap block, no longer reachable
// expect: Lost with it: 32 bytes in 4 heap blocks
// expect: 1 report$
#include "../support/scenario.h"

#include <errno.h>
#include <malloc.h>
#include <stdint.h>

static void use(char* block, size_t alignment) {
  CHECK(block != NULL && (uintptr_t)block % alignment == 0 && malloc_usable_size(block) >= 2);
  block[1] = 1;
  KEEP(block);
  if (!broken) free(block);
}

SCENARIO(every_allocator) {
  void* block;
  char* text;
  use(malloc(24), 16);  // HERE
  use(malloc(3 << 20), 16);  // HERE
  use(calloc(3, 8), 16);  // HERE
  use(realloc(NULL, 24), 16);  // HERE
  use(reallocarray(malloc(1), 100, 8), 16);  // HERE
  use(memalign(256, 24), 256);  // HERE
  use(aligned_alloc(1 << 20, 1 << 20), 1 << 20);  // HERE
  use(valloc(24), 4096);  // HERE
  use(pvalloc(24), 4096);  // HERE
  use(posix_memalign(&block, 64, 24) == 0 ? block : NULL, 64);  // HERE
  use(strdup("text"), 1);  // HERE
  use(asprintf(&text, "%d", 100) == 3 ? text : NULL, 1);  // HERE
  use(realpath("/dev", NULL), 1);  // HERE
}

static void* volatile global;
static volatile size_t huge = SIZE_MAX - 8;

SCENARIO(failures) {
  CHECK((global = malloc(huge)) == NULL);
  CHECK((global = calloc(huge, 2)) == NULL);
  CHECK(posix_memalign(&(void*){0}, 3, 8) == EINVAL);
  char* block = strdup("kept");
  CHECK((global = realloc(block, huge)) == NULL && strcmp(block, "kept") == 0);
  free(block);
}

SCENARIO(calloc_clears_reused_memory) {
  for (int i = 0; i < 2000; ++i) {
    volatile char* block = calloc(1, 50000);
    CHECK(block[0] == 0 && block[49999] == 0);
    block[0] = block[49999] = 1;
    free((void*)block);
  }
}

ALONE(read_after_realloc) {
  global = calloc(1, 8);
  void* larger = realloc(global, 4000);
  KEEP(larger);
  KEEP(*(volatile char*)global);
  free(larger);
}

ALONE(second_free) { global = malloc(8), free(global), free(global); }
ALONE(free_of_interior) { global = malloc(8), free(global + 1); }
ALONE(free_of_global) { global = (void*)&global, free(global); }

ALONE(lock_after_free) {
  global = calloc(1, sizeof(pthread_mutex_t));
  free(global);
  pthread_mutex_lock(global);
  pthread_mutex_unlock(global);
}

static void read_block(void) { KEEP(*(volatile char*)global); }
static void free_block(void) { free(global); }
ALONE(unordered_free) { global = calloc(1, 8), unordered(read_block, free_block); }

ALONE(lost_list) {
  for (volatile int i = 0; i < 5; ++i) {
    void** node = malloc(sizeof *node);
    *node = global;
    global = node;
  }
  global = NULL;
}
