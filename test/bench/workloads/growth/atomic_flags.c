// usage: atomic_flags PASSES
//
// Two threads pass again and again over one-byte atomic flags, as a parallel graph search does.
// They swap halves after each pass.
#include "threads.h"

enum { kThreads = 2, kFlagsEach = 250000 };
atomic_char visited[kThreads][kFlagsEach];
pthread_barrier_t end_of_pass;
long passes;

void* visit(void* index) {
  for (long pass = 0; pass < passes; ++pass) {
    atomic_char* flags = visited[((long)index + pass) % kThreads];
    for (int i = 0; i < kFlagsEach; ++i) {
      const char visits = atomic_load_explicit(&flags[i], memory_order_relaxed);
      atomic_store_explicit(&flags[i], visits + 1, memory_order_relaxed);
    }
    pthread_barrier_wait(&end_of_pass);
  }
  return NULL;
}

int main(int argc, char** argv) {
  passes = atol(argv[1]);
  pthread_barrier_init(&end_of_pass, NULL, kThreads);
  run_threads(kThreads, visit);
  pthread_barrier_destroy(&end_of_pass);
}
