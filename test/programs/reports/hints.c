// Of the locks that the two threads hold, a hint names the one that guards the data.
// case: clean
// case: data-race env:RUN=earlier_holds_two env:BROKEN=1
// expect: T1 held 'total_lock'
// case: data-race env:RUN=later_holds_two env:BROKEN=1
// expect: the main thread holds 'total_lock'
// case: data-race env:RUN=each_holds_one env:BROKEN=1
// expect: the main thread holds 'total_lock'
// case: data-race env:RUN=guard_is_outermost env:BROKEN=1
// expect: T1 held 'total_lock'
// case: data-race env:RUN=nothing_guards_it
// reject: log_lock
#include "../support/scenario.h"

static pthread_mutex_t worker_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t total_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t log_lock = PTHREAD_MUTEX_INITIALIZER;
static volatile long total, other_work[8];

#define HOLDING(lock, step) (pthread_mutex_lock(&lock), step, pthread_mutex_unlock(&lock))

static void add(void) { HOLDING(total_lock, ++total); }
static void add_as_worker(void) { HOLDING(worker_lock, add()); }
static void add_and_log(void) { HOLDING(total_lock, HOLDING(log_lock, ++total)); }
static void look(void) { broken ? KEEP(total) : (void)HOLDING(total_lock, KEEP(total)); }

static void work_and_look(void) {
  for (int i = 0; i < 8; ++i) HOLDING(log_lock, other_work[i] = 1);
  look();
}
static void look_as_worker(void) { HOLDING(worker_lock, work_and_look()); }

SCENARIO(earlier_holds_two) { unordered(add_as_worker, look); }
SCENARIO(later_holds_two) { unordered(look, add_as_worker); }
SCENARIO(each_holds_one) { unordered(look_as_worker, add); }
SCENARIO(guard_is_outermost) { add(), unordered(add_and_log, look); }

static void write_bare(void) { total = 1; }
static void read_bare_and_while_logging(void) { KEEP(total), HOLDING(log_lock, KEEP(total)); }
ALONE(nothing_guards_it) { unordered(read_bare_and_while_logging, write_bare); }
