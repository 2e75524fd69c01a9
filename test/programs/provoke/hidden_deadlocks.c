// A cycle of lock orders becomes a deadlock that happens, if it can.
// case: lock-order env:BROKEN=1
// case: clean provoke
// case: lock-order+deadlock provoke runs=40 env:BROKEN=1 env:RUN=two_locks
// expect: Provoked: T1 was paused for \d+ ms before it synchronised at .*hidden_deadlocks.c:\d+
// expect: 1 confirmed
// case: deadlock provoke runs=40 detect_deadlocks=0 env:BROKEN=1 env:RUN=three_philosophers
// expect: deadlock of 3 threads
// expect: Provoked: T1 was paused
// expect: Provoked: T2 was paused
// case: deadlock provoke runs=40 detect_deadlocks=0 env:BROKEN=1 env:RUN=read_and_write
// case: lock-order provoke env:BROKEN=1 env:RUN=never_overlap
// expect: 5 runs .* 0 confirmed
#include "support/one_by_one.h"

static pthread_mutex_t locks[7];
static pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER;

static void take_both(int outer, int inner) {
  const bool swaps = !broken && outer > inner;
  pthread_mutex_lock(&locks[swaps ? inner : outer]);
  pthread_mutex_lock(&locks[swaps ? outer : inner]);
  pthread_mutex_unlock(&locks[inner]);
  pthread_mutex_unlock(&locks[outer]);
}

LUCKY(two_locks, , take_both(0, 1), take_both(1, 0))

static void plato(void) { take_both(2, 3); }
static void kant(void) { take_both(3, 4); }
static void hume(void) { take_both(4, 2); }
SCENARIO(three_philosophers) { ONE_BY_ONE(plato, kant, hume); }

static void look_up(void) {
  pthread_rwlock_rdlock(&table);
  pthread_mutex_lock(&locks[0]);
  pthread_mutex_unlock(&locks[0]);
  pthread_rwlock_unlock(&table);
}
static void insert(void) {
  if (broken) pthread_mutex_lock(&locks[0]);
  pthread_rwlock_wrlock(&table);
  pthread_rwlock_unlock(&table);
  if (broken) pthread_mutex_unlock(&locks[0]);
}
LUCKY(read_and_write, , look_up(), insert())

static void forwards(void) { take_both(5, 6); }
static void backwards(void) { take_both(6, 5); }
SCENARIO(never_overlap) {
  join(start(forwards));
  join(start(backwards));
}
