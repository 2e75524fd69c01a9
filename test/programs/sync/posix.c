// Each way to synchronise orders what came before it, and nothing that came after.
// case: clean leaks=strict
// case: data-race here env:BROKEN=1
#include "../support/scenario.h"

#include <semaphore.h>
#include <threads.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t recursive = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spin;
static pthread_once_t once = PTHREAD_ONCE_INIT;
static sem_t semaphore;
static mtx_t c11;
static const struct timespec far = {.tv_sec = 1L << 32};

static void mutex_by(int error) { CHECK(error == 0 && pthread_mutex_unlock(&mutex) == 0); }
static void rwlock_by(int error) { CHECK(error == 0 && pthread_rwlock_unlock(&rwlock) == 0); }
static void spin_by(int error) { CHECK(error == 0 && pthread_spin_unlock(&spin) == 0); }
static void c11_by(int result) { CHECK(result == thrd_success && mtx_unlock(&c11) == result); }
static void stream_by(int error) { CHECK(error == 0), funlockfile(stdin); }
static void lock_twice(void) {
  for (int i = 0; i < 2; ++i) pthread_mutex_lock(&recursive);
  for (int i = 0; i < 2; ++i) pthread_mutex_unlock(&recursive);
}

#define MUTEX(id, ...) \
  ORDERING(id, , mutex_by(pthread_mutex_lock(&mutex)), mutex_by(pthread_mutex_##id(__VA_ARGS__)))
#define RWLOCK(id, after, ...)                                  \
  ORDERING(id, , rwlock_by(pthread_rwlock_##after(&rwlock)), \
           rwlock_by(pthread_rwlock_##id(__VA_ARGS__)))
#define SPIN(id)                                                             \
  ORDERING(id, pthread_spin_init(&spin, 0), spin_by(pthread_spin_lock(&spin)), spin_by(id(&spin)))
#define SEMAPHORE(id, ...) \
  ORDERING(id, sem_init(&semaphore, 0, 0), sem_post(&semaphore), CHECK(id(__VA_ARGS__) == 0))
#define C11(id, ...) \
  ORDERING(id, mtx_init(&c11, mtx_timed), c11_by(mtx_lock(&c11)), c11_by(id(__VA_ARGS__)))

MUTEX(lock, &mutex)  // HERE
MUTEX(trylock, &mutex)  // HERE
MUTEX(timedlock, &mutex, &far)  // HERE
MUTEX(clocklock, &mutex, CLOCK_MONOTONIC, &far)  // HERE
RWLOCK(rdlock, wrlock, &rwlock)  // HERE
RWLOCK(tryrdlock, wrlock, &rwlock)  // HERE
RWLOCK(timedrdlock, wrlock, &rwlock, &far)  // HERE
RWLOCK(clockrdlock, wrlock, &rwlock, CLOCK_MONOTONIC, &far)  // HERE
RWLOCK(wrlock, rdlock, &rwlock)  // HERE
RWLOCK(trywrlock, rdlock, &rwlock)  // HERE
RWLOCK(timedwrlock, wrlock, &rwlock, &far)  // HERE
RWLOCK(clockwrlock, rdlock, &rwlock, CLOCK_MONOTONIC, &far)  // HERE
SPIN(pthread_spin_lock)  // HERE
SPIN(pthread_spin_trylock)  // HERE
SEMAPHORE(sem_wait, &semaphore)  // HERE
SEMAPHORE(sem_trywait, &semaphore)  // HERE
SEMAPHORE(sem_timedwait, &semaphore, &far)  // HERE
SEMAPHORE(sem_clockwait, &semaphore, CLOCK_MONOTONIC, &far)  // HERE
C11(mtx_lock, &c11)  // HERE
C11(mtx_trylock, &c11)  // HERE
C11(mtx_timedlock, &c11, &far)  // HERE
ORDERING(recursive, , lock_twice(), lock_twice())  // HERE
ORDERING(once, , pthread_once(&once, end_turn), wait_for_turn(2); pthread_once(&once, abort))  // HERE
ORDERING(stream, , stream_by(ftrylockfile(stdin)), flockfile(stdin); stream_by(0))  // HERE
