// Barriers order their rounds, and a join collects all that a thread did on its way out.
// case: clean leaks=strict
// case: data-race env:RUN=barrier env:BROKEN=1
// case: data-race env:RUN=cancellation env:BROKEN=1
// expect: #0 clean_up
// case: data-race env:RUN=key_destructor env:BROKEN=1
// expect: #0 destroy_value
// case: clean leaks=strict env:RUN=main_exits_first
#include "../support/scenario.h"

static volatile int data;
static pthread_barrier_t barrier;

static void write_each_round(void) {
  for (int round = 0; round < 100; ++round) {
    if (!broken) data = round;
    pthread_barrier_wait(&barrier);
    if (broken) data = round;
    pthread_barrier_wait(&barrier);
  }
}

SCENARIO(barrier) {
  pthread_barrier_init(&barrier, NULL, 2);
  const pthread_t writer = start(write_each_round);
  for (int round = 0; round < 100; ++round) {
    pthread_barrier_wait(&barrier);
    KEEP(data);
    pthread_barrier_wait(&barrier);
  }
  pthread_barrier_destroy(&barrier);
  join(writer);
}

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t never = PTHREAD_COND_INITIALIZER;

static void clean_up(void* block) {
  ++data;
  free(block);
  pthread_mutex_unlock(&mutex);
}

static void wait_until_cancelled(void) {
  pthread_mutex_lock(&mutex);
  pthread_cleanup_push(clean_up, malloc(1));
  end_turn();
  for (;;) pthread_cond_wait(&never, &mutex);
  pthread_cleanup_pop(0);
}

SCENARIO(cancellation) {
  const pthread_t waiter = start(wait_until_cancelled);
  wait_for_turn(1);
  pthread_mutex_lock(&mutex);
  if (!broken) ++data;
  pthread_mutex_unlock(&mutex);
  if (broken) ++data;
  pthread_cancel(waiter);
  join(waiter);
}

static pthread_key_t key;

static void destroy_value(void* block) {
  ++data;
  free(block);
  end_turn();
}

static void set_value_and_exit(void) {
  pthread_setspecific(key, malloc(1));
  pthread_exit(NULL);
}

SCENARIO(key_destructor) {
  pthread_key_create(&key, destroy_value);
  const pthread_t thread = start(set_value_and_exit);
  wait_for_turn(1);
  if (broken) ++data;
  join(thread);
  ++data;
}

static pthread_t main_thread;

static void outlive_main(void) {
  join(main_thread);
  ++data;
}

ALONE(main_exits_first) {
  main_thread = pthread_self();
  pthread_detach(start(outlive_main));
  ++data;
  pthread_exit(NULL);
}
