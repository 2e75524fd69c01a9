// A run in which every thread waits for ever says so. One that something can still end does not.
// case: clean
// case: deadlock env:RUN=lost_wake_up env:BROKEN=1
// expect: Wait to be woken through 'changed' by thread T1
// expect: Join of T1 by the main thread
// case: deadlock env:RUN=producer_ends_silently env:BROKEN=1
// expect: deadlock of 1 thread$
// case: deadlock env:RUN=one_signal_for_two env:BROKEN=1
// case: deadlock env:RUN=holder_ends env:BROKEN=1
// expect: Wait for 'mutex', which T1 held when it ended
// case: deadlock env:RUN=holder_lost_in_fork env:BROKEN=1
// expect: Wait for 'mutex', which T1 held when another thread forked
// case: deadlock env:RUN=missing_post env:BROKEN=1
// expect: Wait for 'semaphore'
// case: deadlock env:RUN=missing_party env:BROKEN=1
// expect: Wait at 'barrier'
// case: deadlock env:RUN=store_without_wake env:BROKEN=1
// case: deadlock env:RUN=destroy_with_waiter env:BROKEN=1
// expect: Destruction of 'changed', which has waiters
// case: lock-misuse env:RUN=relock_of_robust env:BROKEN=1
#include "../support/scenario.h"

#include <errno.h>
#include <linux/futex.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>

// Longer than a deadlock must last to be reported.
enum { kLongUs = 200000 };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static sem_t semaphore;
static pthread_barrier_t barrier;
static bool ready;

static void lock(void) { pthread_mutex_lock(&mutex); }
static void unlock(void) { pthread_mutex_unlock(&mutex); }

static void await_ready(void) {
  lock(), end_turn();
  while (!ready) pthread_cond_wait(&changed, &mutex);
  unlock();
}

static void make_ready(void) { lock(), ready = true, unlock(); }
static void announce(void) {
  make_ready();
  if (!broken) pthread_cond_broadcast(&changed);
}

SCENARIO(lost_wake_up) {
  ready = false;
  const pthread_t thread = start(await_ready);
  wait_for_turn(1), announce(), join(thread);
}

static void announce_later(void) {
  wait_for_turn(1), lock(), ready = true;
  if (!broken) pthread_cond_signal(&changed);
  unlock();
}

SCENARIO(producer_ends_silently) {
  ready = false;
  pthread_detach(start(announce_later));
  await_ready();
}

SCENARIO(one_signal_for_two) {
  ready = false;
  const pthread_t one = start(await_ready), other = start(await_ready);
  wait_for_turn(2), make_ready();
  (broken ? pthread_cond_signal : pthread_cond_broadcast)(&changed);
  join(one), join(other);
}

static void lock_and_end(void) {
  lock();
  if (!broken) unlock();
}

SCENARIO(holder_ends) { join(start(lock_and_end)), lock(), unlock(); }

static int status_of(pid_t child) {
  int status = 0;
  CHECK(waitpid(child, &status, 0) == child && WIFEXITED(status));
  return WEXITSTATUS(status);
}

static void hold_over_fork(void) { lock(), end_turn(), wait_for_turn(2), unlock(); }

SCENARIO(holder_lost_in_fork) {
  const pthread_t thread = start(hold_over_fork);
  wait_for_turn(1);
  const pid_t child = fork();
  if (child == 0) {
    if (!broken) pthread_mutex_init(&mutex, NULL);
    lock(), unlock(), _exit(0);
  }
  end_turn(), join(thread);
  const int status = status_of(child);
  if (status != 0) _exit(status);
}

static void post(void) {
  if (!broken) sem_post(&semaphore);
}

SCENARIO(missing_post) {
  sem_init(&semaphore, 0, 0);
  const pthread_t thread = start(post);
  sem_wait(&semaphore), join(thread);
}

static void arrive(void) { pthread_barrier_wait(&barrier); }

SCENARIO(missing_party) {
  pthread_barrier_init(&barrier, NULL, broken ? 3 : 2);
  const pthread_t thread = start(arrive);
  arrive(), join(thread);
}

static void await_word(int* word) {
  while (__atomic_load_n(word, __ATOMIC_ACQUIRE) == 0)
    syscall(SYS_futex, word, FUTEX_WAIT, 0, NULL);
}

static void set_word(int* word) {
  __atomic_store_n(word, 1, __ATOMIC_RELEASE);
  if (!broken) syscall(SYS_futex, word, FUTEX_WAKE, 1);
}

static int own_word;
static void await_own_word(void) { await_word(&own_word); }

// Requeuing counts the sleepers.
SCENARIO(store_without_wake) {
  const pthread_t thread = start(await_own_word);
  while (syscall(SYS_futex, &own_word, FUTEX_REQUEUE, 0, 1, &own_word) == 0) {
    sched_yield();
  }
  set_word(&own_word), join(thread);
}

SCENARIO(destroy_with_waiter) {
  ready = false;
  const pthread_t thread = start(await_ready);
  wait_for_turn(1), announce(), pthread_cond_destroy(&changed), join(thread);
  pthread_cond_init(&changed, NULL);
}

SCENARIO(relock_of_robust) {
  pthread_mutexattr_t attributes;
  pthread_mutexattr_init(&attributes);
  pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
  if (!broken) pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_ERRORCHECK);
  pthread_mutex_t robust;
  pthread_mutex_init(&robust, &attributes), pthread_mutex_lock(&robust);
  CHECK(pthread_mutex_lock(&robust) == EDEADLK);
  pthread_mutex_unlock(&robust);
}

SCENARIO(a_timeout_ends_it) {
  struct timespec end;
  clock_gettime(CLOCK_REALTIME, &end);
  end.tv_nsec += kLongUs * 1000L, end.tv_sec += end.tv_nsec / 1000000000, end.tv_nsec %= 1000000000;
  lock();
  while (pthread_cond_timedwait(&changed, &mutex, &end) != ETIMEDOUT) continue;
  unlock();
}

static void post_from_handler(int signal) { sem_post(&semaphore); }

SCENARIO(a_handler_ends_it) {
  sem_init(&semaphore, 0, 0);
  signal(SIGALRM, post_from_handler), ualarm(kLongUs, 0);
  while (sem_wait(&semaphore) != 0) continue;
  signal(SIGALRM, SIG_DFL);
}

SCENARIO(another_process_ends_it) {
  struct {
    sem_t semaphore;
    int word;
  }* shared = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  sem_init(&shared->semaphore, 1, 0);
  const pid_t child = fork();
  if (child == 0) {
    usleep(kLongUs), sem_post(&shared->semaphore), usleep(kLongUs), set_word(&shared->word);
    _exit(0);
  }
  sem_wait(&shared->semaphore), await_word(&shared->word);
  CHECK(status_of(child) == 0 && munmap(shared, 4096) == 0);
}

static void wait_after_cancel(void) { wait_for_turn(1), sem_wait(&semaphore); }

SCENARIO(a_pending_cancellation_ends_it) {
  sem_init(&semaphore, 0, 0);
  const pthread_t thread = start(wait_after_cancel);
  pthread_cancel(thread), end_turn(), join(thread);
}

SCENARIO(the_call_fails) {
  pthread_mutex_t checking = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
  CHECK(pthread_cond_wait(&changed, &checking) == EPERM);
  CHECK(pthread_join(pthread_self(), NULL) == EDEADLK);
}

static void post_from_timer(union sigval value) { sem_post(&semaphore); }

// It comes last, since glibc's thread for timers stays.
SCENARIO(a_thread_of_libc_ends_it) {
  sem_init(&semaphore, 0, 0);
  struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = post_from_timer};
  timer_t timer;
  CHECK(timer_create(CLOCK_MONOTONIC, &event, &timer) == 0);
  timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = kLongUs * 1000L}, NULL);
  sem_wait(&semaphore), timer_delete(timer);
}
