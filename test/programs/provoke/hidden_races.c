// Races that a plain run misses, because something unrelated always falls between the two accesses.
// case: clean env:BROKEN=1
// case: clean provoke
// expect: ^ViewSanitizer: 5 runs and \d+ pairs: \d+ tried, 0 confirmed
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_mutex
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_try_lock
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_c11_mutex
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_rwlock
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_spin_lock
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_semaphore
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_atomic_lock
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_annotated_lock
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_stream_lock
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_pipe
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=by_reference_count
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=other_mutex
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=read_locks
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=in_libc
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=in_loop
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke -O0 env:BROKEN=1 env:RUN=in_loop
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_traffic
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=in_child
// expect: Provoked: T\d+ was paused for \d+ ms .* at .*hidden_races.c:\d+
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=check_then_act
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_own_update
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_a_wait
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_mutex
// expect: Provoked: T1 was paused for \d+ ms before it synchronised
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_rwlock
// expect: Provoked: T1 was paused for \d+ ms before it synchronised
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_semaphore
// expect: Provoked: T1 was paused for \d+ ms before it synchronised
// case: data-race provoke runs=40 env:BROKEN=1 env:RUN=after_atomic_lock
// expect: Provoked: T1 was paused for \d+ ms before it synchronised
#define _GNU_SOURCE
#include <sanitizer/tsan_interface.h>
#include <semaphore.h>
#include <sys/wait.h>
#include <threads.h>

#include "support/one_by_one.h"

static pthread_mutex_t guard = PTHREAD_MUTEX_INITIALIZER;

#define GUARDED_UNLESS_BROKEN(access)          \
  ({                                           \
    if (!broken) pthread_mutex_lock(&guard);   \
    access;                                    \
    if (!broken) pthread_mutex_unlock(&guard); \
  })

// Each thread has some other business before and after its access.
#define BETWEEN(id, set_up, business, access)                                    \
  LUCKY(id, set_up, business; GUARDED_UNLESS_BROKEN(access); business, business; \
        GUARDED_UNLESS_BROKEN(access); business)

#define HIDDEN_BY(id, set_up, business) \
  static volatile int total_##id;       \
  BETWEEN(id, set_up, business, ++total_##id)

// Only with the two critical sections the other way round is there a race.
#define AFTER_UNLOCK(id, set_up, lock, unlock)                                                 \
  static volatile int pending_##id;                                                            \
  LUCKY(id, set_up, lock; ++pending_##id; unlock, lock; if (!broken) pending_##id = 0; unlock; \
        if (broken) pending_##id = 0)

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_spinlock_t spin_lock;
static mtx_t c11_mutex;
static sem_t semaphore;
static int flag, references, token[2];

static void log_line(void) {
  static long lines;
  pthread_mutex_lock(&mutex);
  ++lines;
  pthread_mutex_unlock(&mutex);
}

static void try_until_locked(void) {
  while (pthread_mutex_trylock(&mutex) != 0) sched_yield();
}

static void take_flag(void) {
  while (__atomic_exchange_n(&flag, 1, __ATOMIC_ACQUIRE) != 0) sched_yield();
}
static void drop_flag(void) { __atomic_store_n(&flag, 0, __ATOMIC_RELEASE); }

static void use_annotated_lock(void) {
  __tsan_mutex_pre_lock(&flag, 0);
  take_flag();
  __tsan_mutex_post_lock(&flag, 0, 0);
  __tsan_mutex_pre_unlock(&flag, 0);
  drop_flag();
  __tsan_mutex_post_unlock(&flag, 0);
}

static void make_token(void) { CHECK(pipe(token) == 0 && write(token[1], "t", 1) == 1); }
static void borrow_token(void) {
  char byte;
  CHECK(read(token[0], &byte, 1) == 1 && write(token[1], &byte, 1) == 1);
}

HIDDEN_BY(by_mutex, , log_line())
HIDDEN_BY(by_try_lock, , (try_until_locked(), pthread_mutex_unlock(&mutex)))
HIDDEN_BY(by_c11_mutex, mtx_init(&c11_mutex, mtx_plain),
          (mtx_lock(&c11_mutex), mtx_unlock(&c11_mutex)))
HIDDEN_BY(by_rwlock, , (pthread_rwlock_wrlock(&rwlock), pthread_rwlock_unlock(&rwlock)))
HIDDEN_BY(by_spin_lock, pthread_spin_init(&spin_lock, 0),
          (pthread_spin_lock(&spin_lock), pthread_spin_unlock(&spin_lock)))
HIDDEN_BY(by_semaphore, sem_init(&semaphore, 0, 1), (sem_wait(&semaphore), sem_post(&semaphore)))
HIDDEN_BY(by_atomic_lock, , (take_flag(), drop_flag()))
HIDDEN_BY(by_annotated_lock, , use_annotated_lock())
HIDDEN_BY(by_stream_lock, , (flockfile(stdout), funlockfile(stdout)))
HIDDEN_BY(by_pipe, make_token(), borrow_token())
HIDDEN_BY(by_reference_count, , __atomic_fetch_add(&references, 1, __ATOMIC_ACQ_REL))

AFTER_UNLOCK(after_mutex, , pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex))
AFTER_UNLOCK(after_rwlock, , pthread_rwlock_wrlock(&rwlock), pthread_rwlock_unlock(&rwlock))
AFTER_UNLOCK(after_semaphore, sem_init(&semaphore, 0, 1), sem_wait(&semaphore),
             sem_post(&semaphore))
AFTER_UNLOCK(after_atomic_lock, , take_flag(), drop_flag())

// The guarded update takes the place of the other thread's in the variable's history.
static volatile int queued;
static void enqueue(void) {
  pthread_mutex_lock(&mutex);
  ++queued;
  pthread_mutex_unlock(&mutex);
}
LUCKY(after_own_update, , enqueue(), enqueue(); if (broken) queued = 0)

// The second thread's own read takes the place of the first's.
static volatile int is_ready;
static void look(void) {
  log_line();
  GUARDED_UNLESS_BROKEN(KEEP(is_ready));
  log_line();
}
LUCKY(check_then_act, , look(), look(); GUARDED_UNLESS_BROKEN(is_ready = 1))

// The first thread's critical section begins where a wait on a condition variable ends.
static volatile int idle;
static void wait_briefly(void) {
  static pthread_cond_t never = PTHREAD_COND_INITIALIZER;
  const struct timespec past = {0};
  pthread_mutex_lock(&mutex);
  pthread_cond_timedwait(&never, &mutex, &past);
  ++idle;
  pthread_mutex_unlock(&mutex);
}
LUCKY(after_a_wait, , wait_briefly(), log_line(); if (broken) idle = 0)

static volatile int balance;
static void deposit(pthread_mutex_t* lock) {
  log_line();
  pthread_mutex_lock(lock);
  ++balance;
  pthread_mutex_unlock(lock);
  log_line();
}
static pthread_mutex_t wrong_guard = PTHREAD_MUTEX_INITIALIZER;
LUCKY(other_mutex, , deposit(&guard), deposit(broken ? &wrong_guard : &guard))

static volatile int hits;
static void count_hit(void) {
  log_line();
  broken ? pthread_rwlock_rdlock(&rwlock) : pthread_rwlock_wrlock(&rwlock);
  ++hits;
  pthread_rwlock_unlock(&rwlock);
  log_line();
}
LUCKY(read_locks, , count_hit(), count_hit())

static char* name;
BETWEEN(in_libc, name = malloc(16), log_line(), snprintf(name, 16, "%d", gettid()))

static int* table;
static volatile int table_size = 5000;
static void fill_table(void) {
  for (int i = 0; i < table_size; ++i) table[i] += i;
}
BETWEEN(in_loop, table = calloc(table_size, sizeof *table), log_line(), fill_table())

// More epochs pass between the two accesses than are remembered.
static void make_traffic(void) {
  for (int i = 0; i < 5000; ++i) log_line();
}
static volatile int setting;
LUCKY(after_traffic, , GUARDED_UNLESS_BROKEN(setting = 1); make_traffic(), log_line();
      GUARDED_UNLESS_BROKEN(setting = 2))

SCENARIO(in_child) {
  const pid_t child = fork();
  if (child == 0) {
    scenario_by_mutex();
    exit(0);
  }
  CHECK(waitpid(child, NULL, 0) == child);
}
