// case: clean leaks=strict
// case: leak here leaks=strict env:RUN=every_kind env:BROKEN=1
// case: fd-misuse env:RUN=second_close
// expect: second close of descriptor \d+\n  Close by [\s\S]*Closed by [\s\S]*Opened by
// case: fd-misuse env:RUN=second_close_in_a_loop
// case: fd-misuse env:RUN=use_after_close
// expect: use after close of descriptor
// case: fd-misuse env:RUN=close_and_use env:BROKEN=1
// expect: close of descriptor \d+ races with a use
// case: fd-misuse env:RUN=close_and_redirect env:BROKEN=1
// case: fd-misuse env:RUN=redirect_after_close env:BROKEN=1
// expect: redirection that races with the close of descriptor
// case: data-race env:RUN=reports_survive_sweeps
// expect: 3 reports
// reject: <unknown>
// case: leak env:RUN=lost_stream
// expect: leak of .*1 stream \(/dev/null\), no longer reachable
// expect: 1 report$
// case: leak env:RUN=lost_commands
// expect: leak of 2 streams .*, no longer reachable
// case: clean env:RUN=standard_stream_is_a_root -fPIC
#include "../support/scenario.h"

#include <dirent.h>
#include <fcntl.h>
#include <mntent.h>
#include <pty.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <sys/wait.h>

#define USE(resource, release)                \
  do {                                        \
    __auto_type handle = resource;            \
    if (!broken) CHECK(release(handle) == 0); \
  } while (0)

static int end_table(FILE* table) { return !endmntent(table); }

SCENARIO(every_kind) {
  int ends[2];
  USE(open("/dev/null", O_RDONLY), close);  // HERE
  USE(openat(AT_FDCWD, ".", O_RDONLY), close);  // HERE
  USE(creat("file", 0600), close);  // HERE
  USE(mkstemp((char[]){"XXXXXX"}), close);  // HERE
  USE(memfd_create("memory", 0), close);  // HERE
  USE(socket(AF_UNIX, SOCK_STREAM, 0), close);  // HERE
  USE(eventfd(0, 0), close);  // HERE
  USE(epoll_create1(0), close);  // HERE
  USE(timerfd_create(CLOCK_MONOTONIC, 0), close);  // HERE
  USE(inotify_init(), close);  // HERE
  USE(dup(0), close);  // HERE
  USE(dup2(0, 100), close);  // HERE
  USE(fcntl(0, F_DUPFD, 200), close);  // HERE
  USE((pipe(ends), close(ends[0]), ends[1]), close);  // HERE
  USE(getpt(), close);  // HERE
  USE((forkpty(ends, NULL, NULL, NULL) == 0 ? _exit(0) : (void)wait(NULL), ends[0]), close);  // HERE
  USE(syscall(SYS_dup, 0), close);  // HERE
  USE(syscall(SYS_fcntl, 0, F_DUPFD, 200), close);  // HERE
  USE(syscall(SYS_timerfd_create, CLOCK_MONOTONIC, 0), close);  // HERE
  USE((syscall(SYS_pipe2, ends, 0), close(ends[0]), ends[1]), close);  // HERE
  USE(setmntent("/dev/null", "r"), end_table);  // HERE
  USE(fopen("/dev/null", "r"), fclose);  // HERE
  USE(freopen("/dev/zero", "r", fopen("/dev/null", "r")), fclose);  // HERE
  USE(fdopen(dup(0), "r"), fclose);  // HERE
  USE(tmpfile(), fclose);  // HERE
  USE(fmemopen(NULL, 8, "w+"), fclose);  // HERE
  USE(fopencookie(NULL, "w", (cookie_io_functions_t){0}), fclose);  // HERE
  USE(popen("true", "r"), pclose);  // HERE
  USE(opendir("."), closedir);  // HERE
}

static int file;

static void open_file(void) { file = open("/dev/null", O_RDWR); }
static void use_file(void) { KEEP(write(file, "x", 1)); }
static void close_file(void) { close(file); }

SCENARIO(close_and_use) { open_file(), unordered_if_broken(use_file, close_file); }

static void redirect_file(void) { CHECK(dup2(0, file) == file); }

SCENARIO(close_and_redirect) { open_file(), unordered_if_broken(redirect_file, close_file); }
SCENARIO(redirect_after_close) {
  open_file(), unordered_if_broken(close_file, redirect_file), close_file();
}
SCENARIO(use_and_redirect) { open_file(), unordered(use_file, redirect_file), close_file(); }

static void use_own_file(void) {
  const int own = open("/dev/null", O_RDWR);
  CHECK(write(own, "x", 1) == 1 && close(own) == 0);
}

SCENARIO(number_reused_by_another_thread) { unordered(use_own_file, use_own_file); }

SCENARIO(probes) {
  open_file(), close_file();
  CHECK(fcntl(file, F_GETFD) < 0 && !isatty(file) && close(-1) < 0 && read(-1, NULL, 0) < 0);
  CHECK(dup2(file, file) < 0);
}

static void sweep(void) {
  for (int number = 3; number < 1024; ++number) close(number);
}

SCENARIO(sweeps) {
  open_file(), close_file(), sweep(), sweep();
  open_file(), closefrom(3);
  open_file(), close_range(3, ~0U, 0);
}

ALONE(second_close) { open_file(), close_file(), close_file(); }
ALONE(use_after_close) { open_file(), close_file(), use_file(); }

ALONE(second_close_in_a_loop) {
  int ends[2];
  CHECK(pipe(ends) == 0 && close(ends[1]) == 0);
  for (volatile int i = 0; i < 2; ++i) close(ends[i]);
}

static volatile int racy[3];
static void write_first(void) { racy[0] = 1; }
static void write_second(void) { racy[1] = 1; }
static void write_third(void) { racy[2] = 1; }

ALONE(reports_survive_sweeps) {
  unordered(write_first, write_first);
  sweep();
  unordered(write_second, write_second);
  closefrom(3);
  unordered(write_third, write_third);
}

ALONE(lost_stream) { fputs("buffered", fopen("/dev/null", "w")); }

// libc links such streams to each other, the latest first.
ALONE(lost_commands) {
  static FILE* volatile kept;
  popen("true", "r"), kept = popen("exit", "r"), popen(":", "r");
  KEEP(kept);
}

ALONE(standard_stream_is_a_root) { stdin = popen("true", "r"); }
