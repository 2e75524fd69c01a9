// usage: nested_locks LOCKS
//
// Correct ways of nesting locks, each over locks of its own, so that every pair is new to the
// lock-order check.
#include "threads.h"

static pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER;
static uint64_t seed = 1;

static void nest(pthread_mutex_t* first, pthread_mutex_t* second) {
  pthread_mutex_lock(first), pthread_mutex_lock(second);
  pthread_mutex_unlock(second), pthread_mutex_unlock(first);
}

static void nest_under_outer(pthread_mutex_t* first, pthread_mutex_t* second) {
  pthread_mutex_lock(&outer), nest(first, second), pthread_mutex_unlock(&outer);
}

int main(int argc, char** argv) {
  enum { kWays = 4 };
  const long count = atol(argv[1]) / kWays;
  pthread_mutex_t* locks = calloc(kWays * count, sizeof *locks);
  pthread_mutex_t *list = locks, *tree = list + count, *accounts = tree + count;
  pthread_mutex_t* sorted = accounts + count;
  for (long i = 1; i < count; ++i) {
    nest_under_outer(&list[i], &list[i - 1]);
    nest(&tree[i / 2], &tree[i]);
    const long one = next_random(&seed) % count, other = next_random(&seed) % count;
    if (one == other) continue;
    nest_under_outer(&accounts[one], &accounts[other]);
    nest(&sorted[one < other ? one : other], &sorted[one < other ? other : one]);
  }
  free(locks);
}
