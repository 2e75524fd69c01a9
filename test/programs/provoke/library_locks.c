// A thread is paused before the lock of a prebuilt library too.
// clang-format off
// case: clean provoke full -O1 -Xclang -fopenmp -l:libomp.so.5
// case: data-race provoke full runs=40 -O1 -Xclang -fopenmp -l:libomp.so.5 env:BROKEN=1
// case: clean provoke full -DGLIB -I/usr/include/glib-2.0 -I/usr/lib/x86_64-linux-gnu/glib-2.0/include -lglib-2.0
// case: data-race provoke full runs=40 -DGLIB -I/usr/include/glib-2.0 -I/usr/lib/x86_64-linux-gnu/glib-2.0/include -lglib-2.0 env:BROKEN=1
// clang-format on
#include "support/one_by_one.h"

#ifdef GLIB
#include <glib.h>
static GMutex mutex;
#define GUARDED(statement) \
  g_mutex_lock(&mutex);    \
  statement;               \
  g_mutex_unlock(&mutex)
#else
#define GUARDED(statement) _Pragma("omp critical") statement
#endif

static volatile int pending;

static void add(void) { GUARDED(++pending); }

static void reset(void) {
  GUARDED(if (!broken) pending = 0);
  if (broken) pending = 0;
}

SCENARIO(write_after_the_unlock) {
  ONE_BY_ONE(add, reset);
}
