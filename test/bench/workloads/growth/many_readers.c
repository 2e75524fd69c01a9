// usage: many_readers READS
//
// 32 threads share the reads, of one table that nobody changes. Each releases after every few, and
// none sees another's releases. Even a short run should let each thread read nearly every word.
#include "threads.h"

enum { kThreads = 32, kWords = 1 << 14, kReadsPerRelease = 16 };
long table[kWords];
struct { _Alignas(64) atomic_long sum; } results[kThreads];
pthread_barrier_t all;
long reads;

void* look_up(void* index) {
  uint64_t random = (uint64_t)index;
  pthread_barrier_wait(&all);
  for (long left = reads / kThreads; left > 0; left -= kReadsPerRelease) {
    long sum = 0;
    for (int i = 0; i < kReadsPerRelease; ++i) sum += table[next_random(&random) % kWords];
    atomic_store_explicit(&results[(long)index].sum, sum, memory_order_release);
  }
  pthread_barrier_wait(&all);
  return NULL;
}

int main(int argc, char** argv) {
  reads = atol(argv[1]);
  for (int i = 0; i < kWords; ++i) table[i] = i;
  pthread_barrier_init(&all, NULL, kThreads);
  run_threads(kThreads, look_up);
  pthread_barrier_destroy(&all);
}
