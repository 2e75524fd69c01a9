// A primitive is used only between its initialisation and its destruction.
// case: clean
// case: lock-misuse env:RUN=mutex env:BROKEN=1
// expect: use of 'mutex', which has been destroyed
// case: lock-misuse env:RUN=rwlock env:BROKEN=1
// case: lock-misuse env:RUN=spin env:BROKEN=1
// case: lock-misuse env:RUN=condition env:BROKEN=1
// case: lock-misuse env:RUN=semaphore env:BROKEN=1
// case: lock-misuse env:RUN=barrier env:BROKEN=1
// case: lock-misuse env:RUN=uninitialised_barrier
// expect: use of 'barrier', which was never initialised
// case: data-race env:RUN=first_lock env:BROKEN=1
#include "../support/scenario.h"

#include <semaphore.h>

static pthread_mutex_t mutex;
static pthread_rwlock_t rwlock;
static pthread_spinlock_t spin;
static pthread_cond_t condition;
static sem_t semaphore;
static pthread_barrier_t barrier;

// Its second life lacks its beginning when the scenario is broken.
#define TWO_LIVES(id, begin, use, end) \
  SCENARIO(id) {                       \
    begin, use, end;                   \
    if (!broken) begin;                \
    use;                               \
  }

static void pass(void) {
  if (pthread_mutex_lock(&mutex) == 0) pthread_mutex_unlock(&mutex);
}

TWO_LIVES(mutex, mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER, pass(),
          pthread_mutex_destroy(&mutex))
TWO_LIVES(rwlock, rwlock = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER,
          (pthread_rwlock_rdlock(&rwlock), pthread_rwlock_unlock(&rwlock)),
          pthread_rwlock_destroy(&rwlock))
TWO_LIVES(spin, pthread_spin_init(&spin, 0), (pthread_spin_lock(&spin), pthread_spin_unlock(&spin)),
          pthread_spin_destroy(&spin))
TWO_LIVES(condition, pthread_cond_init(&condition, NULL), pthread_cond_signal(&condition),
          pthread_cond_destroy(&condition))
TWO_LIVES(semaphore, sem_init(&semaphore, 0, 0), sem_post(&semaphore), sem_destroy(&semaphore))
TWO_LIVES(barrier, pthread_barrier_init(&barrier, NULL, 1), pthread_barrier_wait(&barrier),
          pthread_barrier_destroy(&barrier))

ALONE(uninitialised_barrier) { pthread_barrier_wait(&barrier); }

// The lock itself cannot order its first use after its initialisation.
CONFLICT(first_lock, (pthread_mutex_init(&mutex, NULL), pass()), pass())
