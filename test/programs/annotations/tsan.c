// ThreadSanitizer's annotations, as a project switches them on.
// case: clean -fsanitize=thread
// case: data-race here env:BROKEN=1 -fsanitize=thread
// case: lock-order env:RUN=custom_lock_order -fsanitize=thread
// case: data-race env:RUN=fibers_without_sync -fsanitize=thread
// expect: thread T1 'worker'
#include "../support/scenario.h"

#include <sanitizer/tsan_interface.h>

#if !__has_feature(thread_sanitizer)
#error "the project would leave its annotations off"
#endif

void AnnotateHappensBefore(const char*, int, void*);
void AnnotateHappensAfter(const char*, int, void*);
void AnnotateRWLockAcquired(const char*, int, void*, long);
void AnnotateRWLockReleased(const char*, int, void*, long);
void AnnotateBenignRaceSized(const char*, int, volatile void*, size_t, const char*);
void AnnotateIgnoreReadsBegin(const char*, int), AnnotateIgnoreReadsEnd(const char*, int);
void AnnotateIgnoreWritesBegin(const char*, int), AnnotateIgnoreWritesEnd(const char*, int);
void AnnotateIgnoreSyncBegin(const char*, int), AnnotateIgnoreSyncEnd(const char*, int);

static int tags[5];

static void lock(int* word) {
  __tsan_mutex_pre_lock(word, 0);
  *word = 1;
  __tsan_mutex_post_lock(word, 0, 0);
}

static void unlock(int* word) {
  __tsan_mutex_pre_unlock(word, 0);
  *word = 0;
  __tsan_mutex_post_unlock(word, 0);
}

static void pass_rwlock(long writes) {
  AnnotateRWLockAcquired("", 0, &tags[3], writes);
  AnnotateRWLockReleased("", 0, &tags[3], writes);
}

static int flag;
#define UNCHECKED __attribute__((no_sanitize("thread"), noinline))
UNCHECKED static void raise_flag(void) { __atomic_store_n(&flag, 1, __ATOMIC_RELEASE); }
UNCHECKED static void see_flag(void) { KEEP(__atomic_load_n(&flag, __ATOMIC_ACQUIRE)); }

// clang-format off
ORDERING(release, , __tsan_release(&tags[0]), __tsan_acquire(&tags[0]))  // HERE
ORDERING(before, , AnnotateHappensBefore("", 0, &tags[1]), AnnotateHappensAfter("", 0, &tags[1]))  // HERE
ORDERING(mutex, , lock(&tags[2]); unlock(&tags[2]), lock(&tags[2]); unlock(&tags[2]))  // HERE
ORDERING(rwlock, , pass_rwlock(1), pass_rwlock(0))  // HERE
ORDERING(unchecked_atomics, , raise_flag(), see_flag())  // HERE
// clang-format on

#define IGNORING(what, is_on, step)                  \
  if (is_on) AnnotateIgnore##what##Begin("", 0);     \
  step;                                              \
  if (is_on) AnnotateIgnore##what##End("", 0)

#define RACE(id, first, second)             \
  static volatile int id;                   \
  static void first_##id(void) { first; }   \
  static void second_##id(void) { second; } \
  SCENARIO(id) { unordered(first_##id, second_##id); }

static void tolerate(volatile int* word) {
  if (!broken) AnnotateBenignRaceSized("", 0, word, sizeof *word, "");
}

UNCHECKED static void store_unchecked(volatile int* word) { *word = 1; }

// clang-format off
RACE(reads, reads = 1, IGNORING(Reads, !broken, KEEP(reads)))  // HERE
RACE(writes, IGNORING(Writes, !broken, writes = 1), writes = 2)  // HERE
RACE(order, order = 1; raise_flag(), IGNORING(Sync, broken, see_flag()); order = 2)  // HERE
RACE(benign, tolerate(&benign); benign = 1, benign = 2)  // HERE
RACE(opted_out, if (broken) opted_out = 1; else store_unchecked(&opted_out), opted_out = 2)  // HERE
RACE(by_default_suppression, by_default_suppression = 1, by_default_suppression = 2)
// clang-format on

const char* __tsan_default_suppressions(void) { return "race:^by_default_suppression$\n"; }

ALONE(custom_lock_order) {
  for (int i = 0; i < 2; ++i) lock(&tags[i]), lock(&tags[1 - i]), unlock(&tags[0]), unlock(&tags[1]);
}

static void visit_fiber(unsigned flags) {
  static volatile int data;
  void* home = __tsan_get_current_fiber();
  void* fiber = __tsan_create_fiber(0);
  __tsan_set_fiber_name(fiber, "worker");
  data = 1;
  __tsan_switch_to_fiber(fiber, flags);
  data = 2;
  __tsan_switch_to_fiber(home, flags);
  __tsan_destroy_fiber(fiber);
}

SCENARIO(fibers) {
  for (int i = 0; i < 10000; ++i) visit_fiber(0);
}
ALONE(fibers_without_sync) { visit_fiber(__tsan_switch_to_fiber_no_sync); }
