// What differs between releases of glibc: the names of its parsers, the links of its streams, and
// the place of a condition variable's clock.
// case: clean
// case: data-race env:BROKEN=1
// expect: data race on 'scanned'
// expect: data race on .*'digits'
// expect: data race on .*'name'
// expect: data race on 'data_scanning_a_pipe'
// case: leak env:RUN=lost_streams
// expect: 5 streams
// case: clean explore env:RUN=monotonic_wait
#include "../support/scenario.h"

#include <errno.h>
#include <time.h>

static long scanned;
static char digits[8] = "12", name[16];
static const char* volatile source = "abc";

CONFLICT(scanning, sscanf("7", "%ld", &scanned), KEEP(scanned))
CONFLICT(parsing, digits[0] = '3', KEEP(strtol(digits, NULL, 10)))
#if __GLIBC_PREREQ(2, 38)
CONFLICT(copying, strlcpy(name, source, sizeof name), KEEP(name[0]))
#else
CONFLICT(copying, strncpy(name, source, sizeof name), KEEP(name[0]))
#endif

static int ends[2];

static void scan_pipe(void) {
  FILE* stream = fdopen(ends[0], "r");
  int number = 0;
  CHECK(fscanf(stream, "%d", &number) == 1);
  fclose(stream);
}
ORDERING(scanning_a_pipe, CHECK(pipe(ends) == 0),
         CHECK(write(ends[1], "5\n", 2) == 2 && close(ends[1]) == 0), scan_pipe())

static void open_streams(void) {
  for (int i = 0; i < 5; ++i) fputs("x", fopen("/dev/null", "w"));
}
ALONE(lost_streams) { join(start(open_streams)); }

ALONE(monotonic_wait) {
  static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
  pthread_condattr_t attributes;
  pthread_cond_t never;
  pthread_condattr_init(&attributes);
  pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
  pthread_cond_init(&never, &attributes);
  struct timespec end, now;
  clock_gettime(CLOCK_MONOTONIC, &end);
  end.tv_sec += 3600;
  pthread_mutex_lock(&lock);
  while (pthread_cond_timedwait(&never, &lock, &end) != ETIMEDOUT) {
  }
  pthread_mutex_unlock(&lock);
  clock_gettime(CLOCK_MONOTONIC, &now);
  CHECK(now.tv_sec >= end.tv_sec);
}
