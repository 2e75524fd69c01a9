// case: clean -fno-pie -no-pie
// case: data-race+leak here env:BROKEN=1 -fno-pie -no-pie
// expect: data race on 'shared'
// case: data-race env:BROKEN=1 leaks=off -fno-pie -no-pie
// case: clean -flto
// case: data-race+leak here env:BROKEN=1 -flto
// expect: 2 reports
// case: data-race+leak here env:BROKEN=1 -flto=thin
// case: data-race+leak here env:BROKEN=1 -fno-plt -Wl,--as-needed,--gc-sections,-z,now
// case: data-race+leak env:BROKEN=1 -s
// expect: \(program\+0x
#include "../support/scenario.h"

static volatile int shared;
static void* volatile block;

CONFLICT(race, shared = 1, shared = 2)  // HERE

SCENARIO(leak) {
  // Without PIE, taking their addresses gives these functions a second home in the executable.
  void* (*volatile allocate)(size_t) = malloc;
  int (*volatile lock)(pthread_mutex_t*) = pthread_mutex_lock;
  KEEP(lock);
  block = allocate(8);  // HERE
  if (broken) block = NULL;
}

static volatile int early;
static void count_early(void) { ++early; }
__attribute__((section(".preinit_array"), used)) static void (*const hooks[])(void) = {count_early};

SCENARIO(before_all_constructors) { CHECK(early == 1); }
