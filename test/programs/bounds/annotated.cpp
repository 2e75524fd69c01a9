// A build that asks for AddressSanitizer gets its annotations, its opt-outs and its suppressions.
// case: clean -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR
// case: out-of-bounds -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR env:RUN=spare_capacity env:BROKEN=1
// expect: reaches poisoned memory: 8 bytes at offset 24 of a heap block of 128 bytes
// case: clean -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR detect_container_overflow=0 env:RUN=spare_capacity env:BROKEN=1
// case: out-of-bounds -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR env:RUN=poisoned env:BROKEN=1
// case: out-of-bounds -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR env:RUN=both_ends env:BROKEN=1
// case: out-of-bounds -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR env:RUN=pool_block env:BROKEN=1
// expect: just past the end of a pool block of 24 bytes
// case: data-race -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR env:RUN=races_are_still_found env:BROKEN=1
// case: out-of-bounds -fsanitize=address -D_GLIBCXX_SANITIZE_VECTOR env:RUN=bounds_are_still_found env:BROKEN=1
// case: clean full
#include "../support/rerun.h"

#include <sanitizer/asan_interface.h>
#include <viewsan/viewsan.h>

#include <vector>

#ifdef _GLIBCXX_SANITIZE_VECTOR
static_assert(__has_feature(address_sanitizer));
#endif

[[gnu::noinline]] static void get(const char* byte) { KEEP(*(const volatile char*)byte); }

alignas(8) static char arena[256];

SCENARIO(spare_capacity) {
  std::vector<long> values;
  values.reserve(16);
  for (long value : {1, 2, 3, 4}) values.push_back(value);
  values.pop_back();
  KEEP(values.data()[2 + broken]);
}

SCENARIO(poisoned) {
  __asan_poison_memory_region(arena, sizeof arena);
  __asan_unpoison_memory_region(arena + 3, 2);
  CHECK(__asan_region_is_poisoned(arena + 3, 10) == arena + 5);
  get(arena + 4 + broken);
  __asan_unpoison_memory_region(arena, sizeof arena);
}

extern "C" void __sanitizer_annotate_double_ended_contiguous_container(
    const void*, const void*, const void*, const void*, const void*, const void*);

SCENARIO(both_ends) {
  char* const end = arena + sizeof arena;
  __sanitizer_annotate_double_ended_contiguous_container(arena, end, arena, end, arena + 10, arena + 20);
  get(arena + 10 - broken);
  __sanitizer_annotate_double_ended_contiguous_container(arena, end, arena + 10, arena + 20, arena, end);
  CHECK(__asan_region_is_poisoned(arena, sizeof arena) == nullptr);
}

SCENARIO(pool_block) {
  __asan_poison_memory_region(arena, sizeof arena);
  viewsan_pool_allocated(arena + 32, 24);
  get(arena + 32 + 23 + broken);
  viewsan_pool_cleared(arena, sizeof arena);
}

[[clang::no_sanitize("address")]] static long whole_word(const char* bytes) {
  return *(const volatile long*)bytes;
}
[[clang::no_sanitize("thread")]] static char unsynchronised(const volatile char* byte) { return *byte; }

SCENARIO(opted_out_of_bounds) {
  char* block = (char*)calloc(5, 1);
  KEEP(whole_word(block));
  free(block);
}

CONFLICT(races_are_still_found, arena[0] = 1, KEEP(whole_word(arena)))
SCENARIO(bounds_are_still_found) { KEEP(unsynchronised(arena + sizeof arena - 1 + broken)); }

extern "C" const char* __asan_default_suppressions() { return getenv("RULE"); }

ALONE(stray) { get(arena + sizeof arena); }

SCENARIO(suppressed_by_its_own_type) {
  CHECK((setenv("RULE", "bounds:get", 1), RERUN(stray, "")) == 0);
  CHECK((setenv("RULE", "bounds:^arena$", 1), RERUN(stray, "")) == 0);
  CHECK((setenv("RULE", "race:get", 1), RERUN(stray, "")) == 66);
}
