// After many threads have ended, new ones get their stacks and storage, but none of their history.
// case: clean leaks=strict library=../linking/support/counter.c
// case: data-race env:RUN=shared_local env:BROKEN=1
// case: clean env:RUN=stack_is_a_root_while_it_lives
// case: leak env:RUN=stack_is_a_root_while_it_lives env:BROKEN=1
// expect: leak of 40 bytes in 1 heap block
// case: crash exit=-11 env:RUN=overflow
// expect: recurse
// case: clean env:RUN=executable -Wl,-z,execstack
#include "../support/scenario.h"

#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <sys/syscall.h>
#include <sys/wait.h>

// More than the C library would keep stacks for.
enum { kBatch = 16, kPage = 4096 };

static void idle(void) {}

static void churn(void) {
  for (int i = 0; i < 100; ++i) join(start(idle));
}

static _Thread_local int visits = 7;

static void* use_stack_and_storage(void* unused) {
  volatile char local[200];
  for (int i = 0; i < 200; ++i) local[i] = 1;
  KEEP(local), KEEP(&visits);
  CHECK(visits++ == 7);
  return unused;
}

SCENARIO(joined_stacks_are_used_again) {
  churn();
  pthread_t threads[kBatch];
  for (int round = 0; round < 2; ++round) {
    for (int i = 0; i < kBatch; ++i) pthread_create(&threads[i], NULL, use_stack_and_storage, NULL);
    for (int i = 0; i < kBatch; ++i) join(threads[i]);
  }
}

static int kernel_id;

static void* tell_id_and_wait(void* awaited) {
  __atomic_store_n(&kernel_id, gettid(), __ATOMIC_RELAXED);
  wait_for_turn((int)(long)awaited);
  return use_stack_and_storage(NULL);
}

static void wait_until_gone(void) {
  int id;
  while ((id = __atomic_exchange_n(&kernel_id, 0, __ATOMIC_RELAXED)) == 0) sched_yield();
  while (syscall(SYS_tgkill, getpid(), id, 0) == 0) sched_yield();
}

static pthread_t run_another_thread(void) {
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, use_stack_and_storage, NULL) == 0);
  join(thread);
  return thread;
}

SCENARIO(detached_stacks_are_used_again_once_their_threads_are_gone) {
  churn();
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, tell_id_and_wait, (void*)1) == 0);
  CHECK(pthread_detach(thread) == 0);
  CHECK(run_another_thread() != thread);
  end_turn(), wait_until_gone();
  run_another_thread();

  CHECK(pthread_create(&thread, NULL, tell_id_and_wait, NULL) == 0);
  wait_until_gone();
  CHECK(run_another_thread() != thread);
  CHECK(pthread_detach(thread) == 0);
  run_another_thread();

  pthread_attr_t detached;
  pthread_attr_init(&detached);
  pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED);
  CHECK(pthread_create(&thread, &detached, tell_id_and_wait, NULL) == 0);
  wait_until_gone();
  run_another_thread();
}

static pthread_key_t key;

// Its last round comes after the runtime has seen the thread end.
static void linger(void* round) {
  if ((long)round < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(key, (char*)round + 1);
  } else {
    end_turn(), wait_for_turn(2);
  }
}

static void* end_slowly(void* unused) {
  pthread_setspecific(key, (void*)1);
  return tell_id_and_wait(unused);
}

SCENARIO(ending_thread_keeps_its_stack) {
  churn();
  pthread_key_create(&key, linger);
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, end_slowly, NULL) == 0);
  CHECK(pthread_detach(thread) == 0);
  wait_for_turn(1);
  CHECK(run_another_thread() != thread);
  end_turn(), wait_until_gone();
}

struct Shape {
  size_t size, guard;
  bool blocks_signal;
};

static void* measure(void* result) {
  struct Shape* shape = result;
  pthread_attr_t own;
  CHECK(pthread_getattr_np(pthread_self(), &own) == 0);
  pthread_attr_getstacksize(&own, &shape->size);
  pthread_attr_getguardsize(&own, &shape->guard);
  pthread_attr_destroy(&own);
  sigset_t mask;
  pthread_sigmask(SIG_SETMASK, NULL, &mask);
  shape->blocks_signal = sigismember(&mask, SIGUSR1);
  return NULL;
}

static void expect_shape(const pthread_attr_t* attributes, struct Shape expected) {
  struct Shape shape;
  pthread_t thread;
  CHECK(pthread_create(&thread, attributes, measure, &shape) == 0);
  join(thread);
  CHECK(shape.size == expected.size && shape.guard == expected.guard);
  CHECK(shape.blocks_signal == expected.blocks_signal);
}

SCENARIO(attributes_hold) {
  churn();
  pthread_attr_t attributes;
  size_t usual;
  pthread_attr_init(&attributes);
  pthread_attr_getstacksize(&attributes, &usual);
  expect_shape(NULL, (struct Shape){usual, kPage, false});

  sigset_t mask;
  sigemptyset(&mask), sigaddset(&mask, SIGUSR1);
  pthread_attr_setsigmask_np(&attributes, &mask);
  // glibc may answer a request for a smaller stack with a spare one of the usual size.
  pthread_attr_setstacksize(&attributes, 2 * usual);
  pthread_attr_setguardsize(&attributes, 2 * kPage + 1);
  for (int i = 0; i < 2; ++i) expect_shape(&attributes, (struct Shape){2 * usual, 3 * kPage, true});

  char* own = malloc(2 << 20);
  pthread_attr_setstack(&attributes, own, 2 << 20);
  expect_shape(&attributes, (struct Shape){2 << 20, 0, true});
  pthread_attr_destroy(&attributes);
  free(own);
}

SCENARIO(failed_start_leaves_no_thread) {
  churn();
  pthread_t failed;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setaffinity_np(&attributes, sizeof(cpu_set_t), &(cpu_set_t){0});
  CHECK(pthread_create(&failed, &attributes, use_stack_and_storage, NULL) == EINVAL);
  pthread_attr_destroy(&attributes);
  run_another_thread();
}

static void (*use_dynamic_storage)(void);

SCENARIO(dynamic_storage_ends_with_its_thread) {
  churn();
  void* library = dlopen("libcounter.so", RTLD_NOW);
  use_dynamic_storage = (void (*)(void))dlsym(library, "count_in_thread");
  for (int i = 0; i < 3; ++i) join(start(use_dynamic_storage));
  dlclose(library);
}

static void fork_and_churn(void) {
  const pid_t child = fork();
  if (child == 0) {
    pthread_detach(pthread_self());
    for (int i = 0; i < 3; ++i) CHECK(run_another_thread() != pthread_self());
    _exit(0);
  }
  int status = 1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

SCENARIO(fork_keeps_the_stack_of_its_caller) { churn(), join(start(fork_and_churn)); }

static volatile int* local_of_other;
static void write_local(void) { *local_of_other = 1; }

static void share_local(void) {
  volatile int local = 0;
  local_of_other = &local;
  unordered_if_broken(write_local, write_local);
}

SCENARIO(shared_local) { churn(), join(start(share_local)); }

static void hold_block(void) {
  void* volatile block = malloc(40);
  end_turn();
  while (!broken) pause(), KEEP(&block);
}

ALONE(stack_is_a_root_while_it_lives) {
  churn();
  const pthread_t thread = start(hold_block);
  wait_for_turn(1);
  if (broken) join(thread);
}

static void recurse(void) {
  volatile char frame[256];
  KEEP(frame);
  if (getpid() != 0) recurse();
  KEEP(frame);
}

ALONE(overflow) { churn(), join(start(recurse)); }

static void run_code_on_stack(void) {
  unsigned char only_return[] = {0xc3};
  KEEP(only_return);
  ((void (*)(void))only_return)();
  KEEP(only_return);
}

ALONE(executable) { churn(), join(start(run_code_on_stack)); }
