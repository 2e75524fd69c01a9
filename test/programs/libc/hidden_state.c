// What libc keeps for all threads is a location, unless glibc guards it.
// case: clean -lm
// case: data-race here env:BROKEN=1 -lm
// expect: data race on the position that 'strtok' keeps for all threads
#include "../support/scenario.h"

#include <arpa/inet.h>
#include <locale.h>
#include <math.h>
#include <pwd.h>
#include <search.h>
#include <time.h>

#define TWICE(id, call) CONFLICT(id, KEEP(call), KEEP(call))
#define SAFE(id, call)                       \
  static void call_##id(void) { KEEP(call); } \
  SCENARIO(id) { unordered(call_##id, call_##id); }

static volatile double half = 0.5;

__attribute__((constructor)) static void make_table(void) { hcreate(8); }

// clang-format off
TWICE(strtok, strtok((char[]){"a,b"}, ","))  // HERE
TWICE(drand48, (long)drand48())  // HERE
TWICE(getopt, getopt(1, (char*[]){"name", NULL}, ""))  // HERE
TWICE(ctime, ctime(&(time_t){0}))  // HERE
TWICE(l64a, l64a(1))  // HERE
CONFLICT(hsearch, hsearch((ENTRY){"a"}, ENTER), hsearch((ENTRY){"b"}, FIND))  // HERE
CONFLICT(environment, setenv("OTHER", "value", 1), KEEP(getenv("HOME")))  // HERE
CONFLICT(signgam, KEEP(signgam), KEEP((long)lgamma(half)))  // HERE
CONFLICT(getpwuid, KEEP(getpwuid(0)->pw_uid), getpwuid(0))  // HERE
SAFE(strtok_r, strtok_r((char[]){"a,b"}, ",", &(char*){0}))
SAFE(hsearch_find, hsearch((ENTRY){"a"}, FIND))
SAFE(getenv, getenv("HOME"))
SAFE(setenv, setenv("NAME", "value", 1))
SAFE(entry_not_read, getpwuid(0))
SAFE(lgamma, (long)lgamma(half))
SAFE(rand, rand())
SAFE(strerror, *strerror(9001))
SAFE(inet_ntoa, *inet_ntoa((struct in_addr){0}))
SAFE(localeconv, *localeconv()->decimal_point)
// clang-format on
