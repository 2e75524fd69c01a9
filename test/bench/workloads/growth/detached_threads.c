// usage: detached_threads REQUESTS
//
// A detached thread serves each request, about 16 at once. Each takes a global lock and then a
// row's. They are counted by a relaxed atomic, so their creator never sees what they have done.
#include <unistd.h>

#include "threads.h"

enum { kRows = 256, kAtOnce = 16 };
pthread_mutex_t log_lock, row_locks[kRows];
long logged, rows[kRows];
atomic_long served;

void count_under(pthread_mutex_t* lock, long* counter) {
  pthread_mutex_lock(lock);
  ++*counter;
  pthread_mutex_unlock(lock);
}

void* serve(void* request) {
  const long row = (long)request % kRows;
  count_under(&log_lock, &logged);
  count_under(&row_locks[row], &rows[row]);
  atomic_fetch_add_explicit(&served, 1, memory_order_relaxed);
  return NULL;
}

void wait_until_served(long count) {
  while (atomic_load_explicit(&served, memory_order_relaxed) < count) usleep(50);
}

int main(int argc, char** argv) {
  const long requests = atol(argv[1]);
  for (long request = 0; request < requests; ++request) {
    pthread_t thread;
    if (pthread_create(&thread, NULL, serve, (void*)request) != 0) abort();
    pthread_detach(thread);
    wait_until_served(request - kAtOnce);
  }
  wait_until_served(requests);
}
