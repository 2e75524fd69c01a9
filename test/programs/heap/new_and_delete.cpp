// Every form of `new` is in the ledger, and every form of `delete` strikes its block.
// case: clean leaks=strict -fsized-deallocation
// case: leak here env:BROKEN=1 -fsized-deallocation
// case: bad-free env:RUN=second_delete -fsized-deallocation
// case: use-after-free env:RUN=call_after_delete -fsized-deallocation
#include <cstdint>
#include <new>

#include "../support/scenario.h"

#define PAIR(allocate, release) \
  do {                          \
    void* block = allocate;     \
    KEEP(block);                \
    if (!broken) release;       \
  } while (false)

constexpr std::align_val_t wide{256};
using std::nothrow;

SCENARIO(every_form) {
  PAIR(operator new(8), operator delete(block));  // HERE
  PAIR(operator new(8), operator delete(block, 8));  // HERE
  PAIR(operator new[](8), operator delete[](block));  // HERE
  PAIR(operator new[](8), operator delete[](block, 8));  // HERE
  PAIR(operator new(8, nothrow), operator delete(block, nothrow));  // HERE
  PAIR(operator new[](8, nothrow), operator delete[](block, nothrow));  // HERE
  PAIR(operator new(8, wide), operator delete(block, wide));  // HERE
  PAIR(operator new(8, wide), operator delete(block, 8, wide));  // HERE
  PAIR(operator new[](8, wide), operator delete[](block, wide));  // HERE
  PAIR(operator new[](8, wide), operator delete[](block, 8, wide));  // HERE
  PAIR(operator new(8, wide, nothrow), operator delete(block, wide, nothrow));  // HERE
  PAIR(operator new[](8, wide, nothrow), operator delete[](block, wide, nothrow));  // HERE
}

SCENARIO(failure_calls_the_handler_and_throws) {
  static bool called;
  std::set_new_handler([] { called = true, std::set_new_handler(nullptr); });
  try {
    KEEP(operator new(SIZE_MAX / 2));
    abort();
  } catch (const std::bad_alloc&) {
    CHECK(called);
  }
  void* volatile none = operator new(SIZE_MAX / 2, nothrow);
  CHECK(none == nullptr);
}

struct Counter {
  volatile int count = 0;
};

static Counter* volatile counter;

ALONE(second_delete) { counter = new Counter, delete counter, delete counter; }
ALONE(call_after_delete) { counter = new Counter, delete counter, counter->count = 1; }
