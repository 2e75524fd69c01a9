// A library that orders threads by atomics alone.
#include <pthread.h>
#include <sched.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>

static atomic_bool is_locked;

void hidden_lock(void) { while (atomic_exchange(&is_locked, 1)) sched_yield(); }
void hidden_unlock(void) { is_locked = 0; }

static void (*_Atomic task)(void);
static pthread_t worker;

static void* work(void* unused) {
  while (!task) sched_yield();
  task();
  task = 0;
  return unused;
}

void hidden_start(void) { if (pthread_create(&worker, 0, work, 0) != 0) abort(); }
void hidden_submit(void (*function)(void)) { task = function; }
void hidden_wait(void) { while (task) sched_yield(); }
void hidden_stop(void) { pthread_join(worker, 0); }

// Takes so many pairs of a long and a double.
long double hidden_sum(int count, ...) {
  va_list arguments;
  va_start(arguments, count);
  long double sum = 0;
  while (count-- > 0) sum += va_arg(arguments, long), sum += va_arg(arguments, double);
  va_end(arguments);
  return sum;
}
