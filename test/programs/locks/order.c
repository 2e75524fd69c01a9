// case: clean
// case: lock-order env:RUN=inversion env:BROKEN=1
// expect: 2 locks are taken in an order that can deadlock
// expect: Holding 'a', 'b' was taken
// expect: Holding 'b', 'a' was taken
// case: clean detect_deadlocks=0 env:RUN=inversion env:BROKEN=1
// case: lock-order env:RUN=ring env:BROKEN=1
// expect: 3 locks are taken
// case: lock-order env:RUN=common_guard env:BROKEN=1
// case: lock-order env:RUN=guard_held_for_reading env:BROKEN=1
// case: lock-order env:RUN=try_lock env:BROKEN=1
// case: lock-order env:RUN=read_locks env:BROKEN=1
// case: lock-order env:RUN=condition_wait env:BROKEN=1
#include "../support/scenario.h"

static pthread_mutex_t a, b, c;
static pthread_rwlock_t r, s;

static void renew(void) {
  pthread_mutex_init(&a, NULL), pthread_mutex_init(&b, NULL), pthread_mutex_init(&c, NULL);
  pthread_rwlock_init(&r, NULL), pthread_rwlock_init(&s, NULL);
}

static void nest(pthread_mutex_t* outer, pthread_mutex_t* inner) {
  pthread_mutex_lock(outer), pthread_mutex_lock(inner);
  pthread_mutex_unlock(inner), pthread_mutex_unlock(outer);
}

static void a_then_b(void) { nest(&a, &b); }

SCENARIO(inversion) {
  renew(), join(start(a_then_b));
  broken ? nest(&b, &a) : nest(&a, &b);
}

SCENARIO(ring) {
  renew(), join(start(a_then_b)), nest(&b, &c);
  broken ? nest(&c, &a) : nest(&a, &c);
}

SCENARIO(common_guard) {
  renew();
  pthread_mutex_lock(&c), nest(&a, &b), nest(&b, &a), pthread_mutex_unlock(&c);
  if (broken) join(start(a_then_b));
}

SCENARIO(guard_held_for_reading) {
  renew();
  broken ? pthread_rwlock_rdlock(&r) : pthread_rwlock_wrlock(&r);
  nest(&a, &b), nest(&b, &a), pthread_rwlock_unlock(&r);
}

SCENARIO(try_lock) {
  renew(), join(start(a_then_b));
  pthread_mutex_lock(&b);
  broken ? pthread_mutex_lock(&a) : pthread_mutex_trylock(&a);
  pthread_mutex_unlock(&a), pthread_mutex_unlock(&b);
}

SCENARIO(read_locks) {
  renew();
  for (int i = 0; i < 2; ++i) {
    pthread_rwlock_rdlock(i ? &r : &s);
    (broken ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(i ? &s : &r);
    pthread_rwlock_unlock(&r), pthread_rwlock_unlock(&s);
  }
}

// The wait takes its mutex again while the other is held.
SCENARIO(condition_wait) {
  static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
  renew();
  pthread_mutex_lock(&a), pthread_mutex_lock(&b);
  pthread_cond_timedwait(&never, broken ? &a : &b, &(struct timespec){0});
  pthread_mutex_unlock(&b), pthread_mutex_unlock(&a);
}
