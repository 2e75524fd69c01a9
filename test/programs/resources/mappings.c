// case: clean leaks=strict
// case: leak env:RUN=moved env:BROKEN=1
// expect: leak of 65536 bytes in 1 mapping, no longer reachable
// case: leak leaks=strict env:RUN=shrunk env:BROKEN=1
// expect: leak of 4096 bytes in 1 mapping
// case: data-race env:RUN=unmapped env:BROKEN=1
// expect: Unmap by the main thread
// case: clean env:RUN=mapping_is_a_root
// case: leak env:RUN=mapping_is_a_root env:BROKEN=1
#include "../support/scenario.h"

#include <sys/mman.h>
#include <sys/shm.h>

enum { kPage = 4096 };

static char* volatile pages;

static char* map(size_t size) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}

SCENARIO(moved) {
  char* old = map(2 * kPage);
  *old = 1;
  char* moved = mremap(old, kPage, 16 * kPage, MREMAP_MAYMOVE);
  CHECK(moved != old && *moved == 1 && munmap(old + kPage, kPage) == 0);
  if (!broken) munmap(moved, 16 * kPage);
}

SCENARIO(shrunk) {
  char* block = map(4 * kPage);
  CHECK(mremap(block, 4 * kPage, kPage, 0) == block);
  if (!broken) munmap(block, kPage);
}

static void touch(void) { *pages = 1; }
static void unmap(void) { munmap(pages, kPage); }
SCENARIO(unmapped) { pages = map(kPage), unordered_if_broken(touch, unmap); }

static void use_own_pages(void) {
  volatile char* own = map(kPage);
  *own = 1;
  munmap((void*)own, kPage);
}
SCENARIO(address_reused) { unordered(use_own_pages, use_own_pages); }

static void use_own_segment(void) {
  const int segment = shmget(IPC_PRIVATE, kPage, 0600);
  volatile char* own = shmat(segment, NULL, 0);
  shmctl(segment, IPC_RMID, NULL);
  *own = 1;
  shmdt((void*)own);
}
SCENARIO(address_of_segment_reused) { unordered(use_own_segment, use_own_segment); }

ALONE(mapping_is_a_root) {
  pages = map(3 * kPage);
  mprotect(pages, kPage, PROT_NONE);
  *(void**)(pages + kPage) = malloc(8);
  if (broken) munmap(pages + kPage, kPage);
}
