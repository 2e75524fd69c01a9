// Reports and the leak scan wait for nothing that the program holds, and leave nothing in its way.
// case: clean
// case: data-race here env:RUN=modules_are_being_listed env:BROKEN=1
// case: data-race here env:RUN=supervisor_waits_for_all env:BROKEN=1
// expect: ^no children$
// case: data-race here env:RUN=no_descriptor_is_free env:BROKEN=1
// case: clean exit=66 env:RUN=file_takes_standard_error env:BROKEN=1
// expect: ^intact$
// case: data-race here env:RUN=standard_error_is_redirected env:BROKEN=1
#define _GNU_SOURCE
#include "../support/rerun.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <link.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

static volatile int data;

static void store(void) { data = 1; }  // HERE
static void race_if_broken(void) { unordered_if_broken(store, store); }

// Unwinders and profilers hold the loader's lock like this, if not for so long.
static int stay_in_callback(struct dl_phdr_info* module, size_t size, void* unused) {
  KEEP(module), KEEP(size), KEEP(unused);
  for (end_turn();;) pause();
}

static void list_modules(void) { dl_iterate_phdr(stay_in_callback, NULL); }

ALONE(modules_are_being_listed) {
  start(list_modules), wait_for_turn(1);
  race_if_broken();
  CHECK(dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD) != NULL);
  if (fork() == 0) exit(0);
  int status;
  CHECK(wait(&status) > 0 && status == 0);
}

SCENARIO(supervisor_waits_for_all) {
  CHECK(prctl(PR_SET_CHILD_SUBREAPER, 1) == 0);
  race_if_broken();
  CHECK(wait(NULL) == -1 && errno == ECHILD);
  puts("no children");
}

ALONE(no_descriptor_is_free) {
  struct rlimit limit;
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = 3;
  CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0);
  race_if_broken();
  CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0 && limit.rlim_cur == 3);
}

ALONE(file_takes_standard_error) {
  close(STDERR_FILENO);
  CHECK(creat("data", 0600) == STDERR_FILENO);
  race_if_broken();
  struct stat file;
  if (stat("data", &file) == 0 && file.st_size == 0) puts("intact");
}

SCENARIO(started_without_standard_error) {
  CHECK(shell("RUN=keeps_a_file BROKEN=1 ./program 2>&-") == 66);
  CHECK(shell("test -e data && test ! -s data") == 0);
}

ALONE(keeps_a_file) { CHECK(creat("data", 0600) == STDERR_FILENO), race_if_broken(); }

ALONE(standard_error_is_redirected) {
  close(STDERR_FILENO), dup2(STDOUT_FILENO, STDERR_FILENO);
  race_if_broken();
}

SCENARIO(symbolizer_is_found_on_the_path) {
  CHECK(shell("mkdir -p bin && ln -sf $(ls /usr/bin/llvm-symbolizer-* | tail -1) bin/namer") == 0);
  CHECK(shell("PATH=bin:$PATH RUN=supervisor_waits_for_all BROKEN=1 "
              "VIEWSAN_OPTIONS=external_symbolizer_path=namer ./program >out 2>&1") == 66);
  CHECK(shell("grep -q 'store .*reporting_unnoticed.c' out") == 0);
}
