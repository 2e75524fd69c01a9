// A word that equals a descriptor's number holds it, unless it was written before the open.
// case: clean
// case: leak env:RUN=initial_value env:BROKEN=1
// case: leak env:RUN=written_before env:BROKEN=1
// case: leak env:RUN=written_before_by_another_thread env:BROKEN=1
// case: leak env:RUN=number_of_a_closed_descriptor env:BROKEN=1
// case: leak env:RUN=in_packed_record env:BROKEN=1
// case: clean env:RUN=stored_by_prebuilt_library plain-library=../linking/support/keeper.c
// case: leak here env:RUN=lost_until_none_is_left
#include "../support/scenario.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <pty.h>
#include <sys/resource.h>
#include <sys/socket.h>

enum { kFirst = 3 };

static int open_one(void) { return open("/dev/null", O_RDONLY); }  // HERE

static void open_into(volatile int* place) {
  const int descriptor = open_one();
  if (!broken) *place = descriptor;
}

volatile int retries = kFirst;

SCENARIO(initial_value) {
  static volatile int kept;
  open_into(&kept);
}

struct Settings {
  int retries;
  int descriptor;
  int numbers[64];
};

static volatile struct Settings* settings;

static void configure(void) {
  settings = malloc(sizeof *settings);
  settings->retries = kFirst, settings->descriptor = -1;
  for (int i = 0; i < 64; ++i) settings->numbers[i] = i;
}

#define KEEP_SETTINGS()                       \
  static volatile struct Settings* volatile kept; \
  kept = settings, KEEP(kept)

SCENARIO(written_before) {
  configure(), open_into(&settings->descriptor);
  KEEP_SETTINGS();
}

SCENARIO(written_before_by_another_thread) {
  join(start(configure)), open_into(&settings->descriptor);
  KEEP_SETTINGS();
}

SCENARIO(number_of_a_closed_descriptor) {
  static volatile int descriptor;
  close(descriptor = open_one()), open_into(&descriptor);
}

SCENARIO(in_packed_record) {
  static _Alignas(8) volatile struct __attribute__((packed)) {
    char kind;
    int descriptor;
  } record;
  record.kind = 'x';
  const int descriptor = open_one();
  if (!broken) record.descriptor = descriptor;
}

ALONE(lost_until_none_is_left) {
  CHECK(setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}) == 0);
  while (open_one() >= 0) continue;
}

// In each of the others, the word has an older write on record too.

SCENARIO(stored_atomically) {
  static int descriptor;
  *(volatile int*)&descriptor = -1;
  __atomic_store_n(&descriptor, open_one(), __ATOMIC_RELAXED);
}

SCENARIO(stored_by_the_kernel) {
  static int ends[6];
  memset(ends, -1, sizeof ends), KEEP(ends);
  CHECK(pipe(ends) == 0 && socketpair(AF_UNIX, SOCK_STREAM, 0, ends + 2) == 0);
  CHECK(openpty(ends + 4, ends + 5, NULL, NULL, NULL) == 0);
}

SCENARIO(number_chosen_by_the_program) {
  static volatile int descriptor;
  descriptor = 100;
  CHECK(dup2(STDERR_FILENO, descriptor) == descriptor);
}

ALONE(stored_by_prebuilt_library) {
  static int descriptor;
  void (*keep)(int*, int) = (void (*)(int*, int))dlsym(dlopen("libkeeper.so", RTLD_NOW), "keep");
  descriptor = -1, keep(&descriptor, open_one());
}
