// Built without the pass: an allocator that keeps a pointer to its lowest mapping alone.
#include <sys/mman.h>

enum { kPage = 4096, kPrivate = MAP_PRIVATE | MAP_ANONYMOUS };

char* arena_start;

__attribute__((noinline)) static void grow_at(char* place) {
  *(char*)mmap(place, kPage, PROT_READ | PROT_WRITE, kPrivate | MAP_FIXED_NOREPLACE, -1, 0) = 1;
}

void arena_grow_twice(int gap_pages) {
  arena_start = mmap(0, 4 * kPage, PROT_NONE, kPrivate, -1, 0);
  munmap(arena_start, 4 * kPage);
  grow_at(arena_start);
  grow_at(arena_start + (1 + gap_pages) * kPage);
}
