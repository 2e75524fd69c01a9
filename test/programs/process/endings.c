// What is ordered, and what is seen, when a thread or the process ends.
// case: clean
// case: clean env:RUN=at_exit
// case: data-race env:RUN=at_exit env:BROKEN=1
// case: clean env:RUN=on_exit
// case: data-race env:RUN=on_exit env:BROKEN=1
// case: clean env:RUN=at_quick_exit
// case: data-race env:RUN=at_quick_exit env:BROKEN=1
// case: data-race env:RUN=last_round_of_destructors env:BROKEN=1
// case: data-race env:RUN=barrier_with_another_process env:BROKEN=1
// case: data-race exit_wait_ms=600000 env:RUN=straggler
// case: clean exit_wait_ms=600000 env:RUN=sleepers_do_not_delay_the_exit
// case: clean env:RUN=key_is_deleted_at_exit
// case: leak env:RUN=key_is_deleted_at_exit env:BROKEN=1
#include "../support/scenario.h"

#include <limits.h>
#include <sys/mman.h>
#include <sys/wait.h>

static volatile int data;

static void look(void) { KEEP(data); }
static void look_with_status(int status, void* argument) { look(); }

#define EXIT_HANDLER(id, registration, end)                         \
  static void register_handler_##id(void) {                         \
    data = 1, registration;                                         \
    if (broken) data = 2;                                           \
    end_turn();                                                     \
  }                                                                 \
  ALONE(id) {                                                       \
    pthread_detach(start(register_handler_##id)), wait_for_turn(1); \
    end(0);                                                         \
  }

EXIT_HANDLER(at_exit, atexit(look), exit)
EXIT_HANDLER(on_exit, on_exit(look_with_status, NULL), exit)
EXIT_HANDLER(at_quick_exit, at_quick_exit(look), quick_exit)

static pthread_key_t key;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void count(void) { pthread_mutex_lock(&mutex), ++data, pthread_mutex_unlock(&mutex); }

static void linger(void* round) {
  if ((long)round < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(key, (char*)round + 1);
  } else {
    count(), end_turn();
  }
}

static void set_key(void) { data = 1, pthread_setspecific(key, (void*)1); }

SCENARIO(last_round_of_destructors) {
  pthread_key_create(&key, linger);
  const pthread_t thread = start(set_key);
  wait_for_turn(1);
  broken ? look() : count();
  join(thread);
}

enum { kRounds = 10 };
static pthread_barrier_t* barrier;

static void end_round(void) {
  if (!broken) pthread_barrier_wait(barrier);
}

static void write_each_round(void) {
  for (int i = 0; i < kRounds; ++i) data = i, pthread_barrier_wait(barrier), end_round();
}

SCENARIO(barrier_with_another_process) {
  barrier = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  pthread_barrierattr_t attributes;
  pthread_barrierattr_init(&attributes);
  pthread_barrierattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
  pthread_barrier_init(barrier, &attributes, 3);
  if (fork() == 0) write_each_round(), _exit(0);
  const pthread_t thread = start(write_each_round);
  for (int i = 0; i < kRounds; ++i) pthread_barrier_wait(barrier), look(), end_round();
  join(thread), wait(NULL);
}

static void tear_down(void) { data = 0; }
static void look_later(void) { end_turn(), usleep(200000), look(); }

ALONE(straggler) { atexit(tear_down), pthread_detach(start(look_later)), wait_for_turn(1); }

static void sleep_for_long(void) { sleep(100000); }
static void nap_for_ever(void) {
  for (;;) usleep(1000);
}
static void wait_for_signal(void) { pause(); }

// A wait for any of them would outlast the test.
ALONE(sleepers_do_not_delay_the_exit) {
  atexit(tear_down);
  pthread_detach(start(sleep_for_long));
  pthread_detach(start(nap_for_ever));
  pthread_detach(start(wait_for_signal));
}

static pthread_key_t deleted_key;
static pthread_t keeper;

static void keep_a_block(void) {
  pthread_setspecific(deleted_key, malloc(24));
  end_turn(), wait_for_turn(2);
}

static void delete_key(void) { pthread_key_delete(deleted_key), end_turn(), join(keeper); }

ALONE(key_is_deleted_at_exit) {
  pthread_key_create(&deleted_key, free);
  keeper = start(keep_a_block);
  wait_for_turn(1);
  broken ? delete_key() : (void)atexit(delete_key);
}
