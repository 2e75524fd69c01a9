// A prebuilt allocator may join mappings that are neighbours. It cannot join others.
// case: clean plain-library=support/arena.c -larena
// case: leak plain-library=support/arena.c -larena env:BROKEN=1
// expect: leak of 4096 bytes in 1 mapping, no longer reachable
#include "../support/scenario.h"

void arena_grow_twice(int gap_pages);

static void fill_arena(void) { arena_grow_twice(broken ? 1 : 0); }
SCENARIO(joined_mappings) { join(start(fill_arena)); }
