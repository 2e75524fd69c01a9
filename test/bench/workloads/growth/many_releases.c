// usage: many_releases RELEASES
//
// One thread writes and releases again and again, beside one that waits and sees none of it.
#include "threads.h"

enum { kWords = 1024 };
long data[kWords];
atomic_long published;
pthread_barrier_t end;
long releases;

void publish(long count) {
  for (long i = 0; i < count; ++i) {
    data[i % kWords] = i;
    atomic_store_explicit(&published, i, memory_order_release);
  }
}

void* publish_or_wait(void* index) {
  if (index == 0) publish(releases);
  pthread_barrier_wait(&end);
  return NULL;
}

int main(int argc, char** argv) {
  releases = atol(argv[1]);
  pthread_barrier_init(&end, NULL, 2);
  run_threads(2, publish_or_wait);
  pthread_barrier_destroy(&end);
}
