// case: clean leaks=strict library=support/counter.c plain-library=support/unchecked.c -lcounter -lunchecked
// case: data-race env:BROKEN=1 library=support/counter.c plain-library=support/unchecked.c -lcounter -lunchecked
// expect: #0 bump .*counter.c:10
// expect: 1 report$
#include "../support/scenario.h"

void bump(void);
void post(void);
size_t collect(void);
void call(void (*function)(void));

CONFLICT(through_unchecked_code, call(bump), call(bump))

static void receive(void) { CHECK(collect() == 5); }
SCENARIO(unseen_synchronisation) { unordered(post, receive); }
