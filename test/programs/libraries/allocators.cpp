// With another allocator linked in, its `new` and its own calls are checked like `malloc`.
// case: clean full -DJEMALLOC -ljemalloc
// case: use-after-free full -DJEMALLOC -ljemalloc env:RUN=stale
// case: leak full -DJEMALLOC -ljemalloc env:RUN=lost
// expect: leak of 24 bytes
// expect: leak of 40 bytes
// case: out-of-bounds full -DJEMALLOC -ljemalloc env:RUN=beyond
// case: data-race full -DJEMALLOC -ljemalloc env:RUN=free_and_use env:BROKEN=1
// case: bad-free full -DJEMALLOC -ljemalloc env:RUN=wrong_delete
// case: clean full -DTCMALLOC -ltcmalloc
// case: use-after-free full -DTCMALLOC -ltcmalloc env:RUN=stale
// case: leak full -DTCMALLOC -ltcmalloc env:RUN=lost
// expect: leak of 24 bytes
// expect: leak of 40 bytes
// case: out-of-bounds full -DTCMALLOC -ltcmalloc env:RUN=beyond
// case: data-race full -DTCMALLOC -ltcmalloc env:RUN=free_and_use env:BROKEN=1
// case: clean full -DMIMALLOC -lmimalloc
// case: use-after-free full -DMIMALLOC -lmimalloc env:RUN=stale
// case: leak full -DMIMALLOC -lmimalloc env:RUN=lost
// expect: leak of 24 bytes
// expect: leak of 40 bytes
// case: out-of-bounds full -DMIMALLOC -lmimalloc env:RUN=beyond
// case: data-race full -DMIMALLOC -lmimalloc env:RUN=free_and_use env:BROKEN=1
// case: use-after-free full -DMIMALLOC -lmimalloc env:RUN=heaps env:BROKEN=1
#include <cstdint>
#include <new>

#include "../support/scenario.h"

static bool is_aligned(const void* block, uintptr_t alignment) {
  return reinterpret_cast<uintptr_t>(block) % alignment == 0;
}

#if defined JEMALLOC
#include <jemalloc/jemalloc.h>

static void* make(size_t size) { return mallocx(size, 0); }
static void give_back(void* block) { dallocx(block, 0); }
static size_t room_in(void* block) { return sallocx(block, 0); }

SCENARIO(flags) {
  char* block = static_cast<char*>(mallocx(10, MALLOCX_ALIGN(256) | MALLOCX_ZERO));
  CHECK(is_aligned(block, 256) && block[9] == 0);
  block[0] = 7;
  block = static_cast<char*>(rallocx(block, 5000, MALLOCX_LG_ALIGN(12) | MALLOCX_ZERO));
  CHECK(is_aligned(block, 4096) && block[0] == 7 && block[4999] == 0);
  const size_t size = xallocx(block, 6000, 0, 0);
  memset(block, 1, size);
  sdallocx(block, size, 0);
  const char* version = nullptr;
  size_t length = sizeof version;
  CHECK(mallctl("version", &version, &length, nullptr, 0) == 0 && version != nullptr);
}

#elif defined TCMALLOC
#include <gperftools/malloc_extension.h>
#include <gperftools/tcmalloc.h>

static void* make(size_t size) { return tc_malloc(size); }
static void give_back(void* block) { tc_free(block); }
static size_t room_in(void* block) { return MallocExtension::instance()->GetAllocatedSize(block); }

SCENARIO(forms) {
  void* block = tc_new_aligned(10, std::align_val_t(512));
  CHECK(is_aligned(block, 512) && tc_malloc_size(block) >= 10);
  tc_delete_aligned(block, std::align_val_t(512));
  CHECK(tc_realloc(tc_calloc(3, 4), 0) == nullptr);
  MallocExtension::instance()->ReleaseFreeMemory();
}

#else
#include <mimalloc.h>

static void* make(size_t size) { return mi_malloc(size); }
static void give_back(void* block) { mi_free(block); }
static size_t room_in(void* block) { return mi_usable_size(block); }

SCENARIO(forms) {
  char* block = static_cast<char*>(mi_malloc_aligned_at(40, 64, 8));
  CHECK(is_aligned(block + 8, 64) && mi_usable_size(block) >= 40);
  strcpy(block, "kept");
  block = static_cast<char*>(mi_rezalloc(block, 900));
  CHECK(strcmp(block, "kept") == 0 && block[899] == 0);
  char* copy = mi_strndup(block, 3);
  CHECK(strcmp(copy, "kep") == 0);
  mi_free(copy);
  mi_free(block);
  mi_free(new int);
  mi_collect(true);
  mi_stats_merge();
}

SCENARIO(heaps) {
  mi_heap_t* heap = mi_heap_new();
  auto* destroyed = static_cast<volatile int*>(mi_heap_zalloc(heap, 4));
  free(mi_heap_malloc(heap, 4));
  mi_heap_t* former = mi_heap_set_default(heap);
  CHECK(mi_heap_get_default() == heap && mi_heap_contains_block(heap, mi_malloc(8)));
  mi_heap_set_default(former);
  mi_heap_t* other = mi_heap_new();
  int* kept = static_cast<int*>(mi_heap_malloc(other, 4));
  mi_heap_delete(other);
  mi_heap_destroy(heap);
  *kept = broken ? *destroyed : 0;
  mi_free(kept);
}
#endif

static char* volatile block;

SCENARIO(mixed_with_malloc) {
  free(make(10));
  block = static_cast<char*>(realloc(make(10), 100));
  memset(block, 1, room_in(block));
  give_back(block);
}

SCENARIO(no_memory) {
  try {
    block = new char[SIZE_MAX >> 8];
    CHECK(false);
  } catch (const std::bad_alloc&) {
  }
}

static long* rows[3000];

static void fill_and_delete() {
  for (long* row : rows) *static_cast<volatile long*>(row) = 1, delete[] row;
}
static void make_and_fill() {
  for (int i = 0; i < 3000; ++i) {
    long* row = new long[16];
    *static_cast<volatile long*>(row) = 2;
    delete[] row;
  }
}
SCENARIO(reuse_by_another_thread) {
  for (long*& row : rows) row = new long[16];
  unordered(fill_and_delete, make_and_fill);
}

SCENARIO(free_and_use) {
  block = static_cast<char*>(make(8));
  unordered_if_broken([] { block[0] = 1; }, [] { give_back(block); });
}

ALONE(stale) {
  block = new char[8]{};
  delete[] block;
  KEEP(block[1]);
}

ALONE(lost) {
  join(start([] {
    block = new char[24];
    block = static_cast<char*>(make(40));
    block = nullptr;
  }));
}

ALONE(beyond) {
  block = static_cast<char*>(make(20));
  block[20] = 1;
  give_back(block);
}

ALONE(wrong_delete) {
  block = new char[8];
  free(block);
}
