// What the growth patterns have in common.
#pragma once
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>

static inline uint32_t next_random(uint64_t* state) {
  *state = *state * 6364136223846793005u + 1442695040888963407u;
  return *state >> 33;
}

// Runs work(index) on `count` threads, and waits for them.
static inline void run_threads(long count, void* (*work)(void*)) {
  pthread_t threads[count];
  for (long i = 0; i < count; ++i) {
    if (pthread_create(&threads[i], NULL, work, (void*)i) != 0) abort();
  }
  for (long i = 0; i < count; ++i) pthread_join(threads[i], NULL);
}
