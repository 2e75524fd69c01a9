// A lock that is described by annotations must be granted and given back in the right modes.
// case: clean
// case: lock-misuse env:BROKEN=1
// expect: read unlock of 'gate', which is held for writing
// expect: write unlock of 'gate', which is held for reading
// expect: lock of 'gate', which another thread holds for writing
// expect: read lock of 'gate', which is held for writing
// expect: destruction of 'registry' while it is held
// expect: 'gate' is held where no lock may be
#include "../support/scenario.h"

#include <sanitizer/tsan_interface.h>

// The headers of LLVM 14 lack it.
void __tsan_check_no_mutexes_held(void);

enum { kWrite = 0, kRead = 1 << 3 };

static long gate, registry;

#define ENTER(lock, mode) (__tsan_mutex_pre_lock(&lock, mode), __tsan_mutex_post_lock(&lock, mode, 0))
#define LEAVE(lock, mode) (__tsan_mutex_pre_unlock(&lock, mode), __tsan_mutex_post_unlock(&lock, mode))

static void pass_as_writer(void) { ENTER(gate, kWrite), LEAVE(gate, kWrite); }
static void pass_as_reader(void) { ENTER(gate, kRead), LEAVE(gate, kRead); }

SCENARIO(writer_leaves) { ENTER(gate, kWrite), LEAVE(gate, broken ? kRead : kWrite); }
SCENARIO(reader_leaves) { ENTER(gate, kRead), LEAVE(gate, broken ? kWrite : kRead); }
SCENARIO(writer_enters_again) { ENTER(gate, kWrite), pass_as_writer(), LEAVE(gate, kWrite); }

SCENARIO(second_writer) {
  if (broken) ENTER(gate, kWrite);
  join(start(pass_as_writer));
  if (broken) LEAVE(gate, kWrite);
}

SCENARIO(reader_joins) {
  ENTER(gate, broken ? kWrite : kRead);
  join(start(pass_as_reader));
  LEAVE(gate, broken ? kWrite : kRead);
}

// A lock that the linker initialised outlives its destructor.
SCENARIO(destroyed_while_held) {
  __tsan_mutex_create(&registry, broken ? 0 : __tsan_mutex_linker_init);
  ENTER(registry, kWrite);
  __tsan_mutex_destroy(&registry, 0);
  if (!broken) LEAVE(registry, kWrite);
}

SCENARIO(none_held) {
  if (broken) ENTER(gate, kWrite);
  __tsan_check_no_mutexes_held();
  if (broken) LEAVE(gate, kWrite);
}
