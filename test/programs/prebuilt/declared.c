// A library of which nothing is known, with and without the declaration that it orders threads.
//
// case: clean plain-library=support/hidden_pool.c -lhidden_pool ordered_by=libhidden_pool.so
// case: data-race plain-library=support/hidden_pool.c -lhidden_pool ordered_by=libhidden_pool.so env:BROKEN=1
// expect: race on 'data_lock'
// expect: race on 'data_task'
// reject: ordered_by
// case: data-race plain-library=support/hidden_pool.c -lhidden_pool env:RUN=lock
// expect: T1 and the main thread were both inside libhidden_pool.so, which is not checked
// expect: VIEWSAN_OPTIONS: ordered_by=libhidden_pool.so$
// case: data-race plain-library=support/hidden_pool.c -lhidden_pool env:RUN=task
// expect: ordered_by=libhidden_pool.so$
// case: data-race plain-library=support/hidden_pool.c -lhidden_pool env:RUN=lock env:BROKEN=1
// reject: ordered_by
// case: clean plain-library=support/hidden_pool.c -lhidden_pool env:RUN=arguments
// case: clean plain-library=support/hidden_pool.c -lhidden_pool -Wl,-z,now -fno-plt ordered_by=hidden
#include "../support/scenario.h"

void hidden_lock(void), hidden_unlock(void);
void hidden_start(void), hidden_submit(void (*)(void)), hidden_wait(void), hidden_stop(void);
long double hidden_sum(int count, ...);

ORDERING(lock, , (hidden_lock(), hidden_unlock()), (hidden_lock(), hidden_unlock()))

static volatile int data_task;
static void run_task(void) { ++data_task, end_turn(); }

SCENARIO(task) {
  hidden_start();
  data_task = 1;
  hidden_submit(run_task);
  broken ? wait_for_turn(1) : hidden_wait();
  CHECK(data_task == 2);
  hidden_stop();
}

#define FIVE_PAIRS 1L, 0.5, 2L, 0.5, 3L, 0.5, 4L, 0.5, 5L, 0.5
SCENARIO(arguments) { CHECK(hidden_sum(20, FIVE_PAIRS, FIVE_PAIRS, FIVE_PAIRS, FIVE_PAIRS) == 70); }
