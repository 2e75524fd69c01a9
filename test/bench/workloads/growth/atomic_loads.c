// usage: atomic_loads LOADS
//
// Four threads share the loads, from a fixed table of atomics that nobody changes.
#include "threads.h"

enum { kThreads = 4, kEntries = 10000 };
atomic_int table[kEntries];
long loads;

void* load_at_random(void* index) {
  uint64_t random = (uint64_t)index;
  long sum = 0;
  for (long left = loads / kThreads; left > 0; --left) {
    sum += atomic_load_explicit(&table[next_random(&random) % kEntries], memory_order_acquire);
  }
  return (void*)sum;
}

int main(int argc, char** argv) {
  loads = atol(argv[1]);
  for (int i = 0; i < kEntries; ++i) atomic_store(&table[i], i);
  run_threads(kThreads, load_at_random);
}
