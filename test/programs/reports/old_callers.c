// The callers of an earlier access are still known after 100,000 further accesses, so a suppression
// that names one holds.
// case: clean -DRULE=update_statistics
// case: data-race -DRULE=another_function
// expect: #1 update_statistics
#include "../support/scenario.h"

#define QUOTED(text) #text
#define RULE_FOR(function) "race:^" QUOTED(function) "$\n"

const char* __tsan_default_suppressions(void) { return RULE_FOR(RULE); }

static volatile long hits, scratch[100000];

__attribute__((noinline)) static void bump(void) { hits = 1; }
__attribute__((noinline, disable_tail_calls)) static void update_statistics(void) { bump(); }

static void work(void) {
  update_statistics();
  for (int i = 0; i < 100000; ++i) scratch[i] = i;
}

static void read_hits(void) { KEEP(hits); }

SCENARIO(long_ago) { unordered(work, read_hits); }
