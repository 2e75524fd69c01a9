// Each scenario gives the C library room for an object, or when broken only for half of it.
// case: clean
// case: out-of-bounds env:RUN=mutex env:BROKEN=1
// case: out-of-bounds env:RUN=read_write_lock env:BROKEN=1
// case: out-of-bounds env:RUN=condition env:BROKEN=1
// case: out-of-bounds env:RUN=semaphore env:BROKEN=1
// case: out-of-bounds env:RUN=barrier env:BROKEN=1
// case: out-of-bounds env:RUN=thread env:BROKEN=1
// case: out-of-bounds env:RUN=result env:BROKEN=1
// case: out-of-bounds env:RUN=old_action env:BROKEN=1
// case: out-of-bounds env:RUN=accepted_signal env:BROKEN=1
// case: use-after-free env:RUN=freed_mutex
// expect: ViewSanitizer: 1 report
#include "../support/scenario.h"

#include <semaphore.h>
#include <signal.h>

#define WITH_ROOM(id, Type, use)                                \
  SCENARIO(id) {                                                \
    Type* volatile object = malloc(sizeof(Type) >> broken);     \
    use;                                                        \
    free(object);                                               \
  }

static void* do_nothing(void* result) { return result; }
static void idle(void) {}

static void start_at(pthread_t* thread) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  CHECK(pthread_create(thread, &attributes, do_nothing, NULL) == 0);
}

static void accept_signal(siginfo_t* details) {
  sigset_t set;
  sigemptyset(&set), sigaddset(&set, SIGUSR1);
  sigprocmask(SIG_BLOCK, &set, NULL);
  raise(SIGUSR1);
  CHECK(sigwaitinfo(&set, details) == SIGUSR1);
}

WITH_ROOM(mutex, pthread_mutex_t, pthread_mutex_init(object, NULL))
WITH_ROOM(read_write_lock, pthread_rwlock_t, pthread_rwlock_init(object, NULL))
WITH_ROOM(condition, pthread_cond_t, pthread_cond_init(object, NULL))
WITH_ROOM(semaphore, sem_t, sem_init(object, 0, 0))
WITH_ROOM(barrier, pthread_barrier_t, pthread_barrier_init(object, NULL, 2))
WITH_ROOM(thread, pthread_t, start_at(object))
WITH_ROOM(result, void*, pthread_join(start(idle), object))
WITH_ROOM(old_action, struct sigaction, sigaction(SIGUSR1, NULL, object))
WITH_ROOM(accepted_signal, siginfo_t, accept_signal(object))

ALONE(freed_mutex) {
  pthread_mutex_t* volatile mutex = malloc(sizeof *mutex);
  free(mutex);
  pthread_mutex_init(mutex, NULL);
}
