// Pages that are mapped at two addresses are one memory: they have one history, and one view for each
// atomic and lock.
// case: clean detect_leaks=0
// case: data-race env:RUN=conflict env:BROKEN=1
// case: data-race env:RUN=conflict_the_other_way env:BROKEN=1
// case: data-race env:RUN=history_outlives_its_mapping env:BROKEN=1
// case: data-race detect_leaks=0 env:RUN=window_at_an_offset env:BROKEN=1
// case: data-race env:RUN=segment env:BROKEN=1
// case: data-race env:RUN=flag env:BROKEN=1
// case: data-race env:RUN=lock env:BROKEN=1
// case: lock-misuse env:RUN=remapped_while_held env:BROKEN=1
#include "../support/scenario.h"

#include <sys/mman.h>
#include <sys/shm.h>

enum { kPage = 4096 };

static struct Shared {
  pthread_mutex_t lock;
  int flag;
  volatile long word;
} *one, *two;

static int file = -1;

static struct Shared* map(size_t size, off_t offset) {
  return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, file, offset);
}

static void map_twice(void) {
  if (file >= 0) close(file);
  CHECK((file = memfd_create("pages", 0)) >= 0 && ftruncate(file, 4 * kPage) == 0);
  one = map(4 * kPage, 0), two = map(4 * kPage, 0);
}

static void write_one(void) { one->word = 1; }
static void write_two(void) { two->word = 2; }
static void unmap_one_and_write_two(void) { munmap(one, 4 * kPage), write_two(); }

SCENARIO(conflict) { map_twice(), unordered_if_broken(write_one, write_two); }
SCENARIO(conflict_the_other_way) { map_twice(), unordered_if_broken(write_two, write_one); }
SCENARIO(history_outlives_its_mapping) { map_twice(), unordered_if_broken(write_two, unmap_one_and_write_two); }

SCENARIO(window_at_an_offset) {
  map_twice();
  two = map(kPage, 2 * kPage);
  unordered(write_one, write_two);
  one = (struct Shared*)((char*)one + 2 * kPage);
  unordered_if_broken(write_one, write_two);
}

SCENARIO(private_mappings_are_apart) {
  map_twice();
  two = mmap(NULL, kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE, file, 0);
  unordered(write_one, write_two);
}

SCENARIO(segment) {
  const int segment = shmget(IPC_PRIVATE, kPage, 0600);
  one = shmat(segment, NULL, 0), two = shmat(segment, NULL, 0);
  shmctl(segment, IPC_RMID, NULL);
  unordered_if_broken(write_one, write_two);
  shmdt(one), shmdt(two);
}

static void pass_lock(struct Shared* shared) { pthread_mutex_lock(&shared->lock), pthread_mutex_unlock(&shared->lock); }

ORDERING(flag, map_twice(), __atomic_store_n(&two->flag, 1, __ATOMIC_RELEASE), CHECK(__atomic_load_n(&one->flag, __ATOMIC_ACQUIRE)))
ORDERING(lock, map_twice(), pass_lock(one), pass_lock(two))

SCENARIO(remapped_while_held) {
  map_twice();
  if (!broken) pthread_mutex_lock(&one->lock);
  munmap(one, 4 * kPage);
  pthread_mutex_unlock(&two->lock);

  pthread_mutex_lock(&two->lock);
  one = mmap(NULL, 4 * kPage, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  munmap(two, 4 * kPage);
  two = mmap(one, 4 * kPage, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, 0);
  pthread_mutex_unlock(&two->lock);
}

SCENARIO(untouched_reservation_is_given_back) {
  const size_t size = (size_t)16 << 40;
  void* reserved = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  CHECK(reserved != MAP_FAILED && munmap(reserved, size) == 0);
}
