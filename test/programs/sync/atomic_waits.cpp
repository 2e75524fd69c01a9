// What the C++ library builds on atomics and futexes. There is no case for libc++: Debian 12 pairs
// its version 22 headers with a library that lacks their functions for waiting.
// case: clean leaks=strict
// case: data-race here env:BROKEN=1
#include <atomic>
#include <barrier>
#include <latch>
#include <semaphore>

#include "../support/scenario.h"

static std::latch latch(1);
static std::binary_semaphore semaphore(0);
static std::atomic<int> word;
static std::barrier barrier(2);

// clang-format off
ORDERING(latch, , latch.count_down(), latch.wait())  // HERE
ORDERING(semaphore, , semaphore.release(), semaphore.acquire())  // HERE
ORDERING(wait, , word = 1; word.notify_all(), word.wait(0))  // HERE
ORDERING(barrier, , barrier.arrive_and_drop(), barrier.arrive_and_wait())  // HERE
