// A scan holds back the checks of its last few bytes. They are made even if it never leaves its loop.
// case: clean -O2 env:RUN=jump_out
// case: data-race here -O2 env:RUN=jump_out env:BROKEN=1
// case: crash -O2 env:RUN=crash
// case: data-race+crash here -O2 env:RUN=crash env:BROKEN=1
// case: clean -O2 env:RUN=exit_from_handler
// case: data-race here -O2 env:RUN=exit_from_handler env:BROKEN=1
#include "../support/scenario.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

enum { kPage = 4096 };

static char* text;
static sigjmp_buf out;

__attribute__((noinline)) static const char* find_space(const char* next) {
  while (*next != ' ') ++next;  // HERE
  return next;
}

static void write_near_the_end(void) { text[kPage - 20] = 'x'; }
static void scan_off_the_end(void) {
  if (sigsetjmp(out, 1) == 0) KEEP(find_space(text + kPage - 100));
}

static void scan_with(void (*handler)(int)) {
  text = mmap(NULL, 2 * kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  mprotect(text + kPage, kPage, PROT_NONE);
  signal(SIGSEGV, handler);
  unordered_if_broken(write_near_the_end, scan_off_the_end);
}

static void jump(int signal) { siglongjmp(out, 1); }
static void leave(int signal) { _exit(0); }

ALONE(jump_out) { scan_with(jump); }
ALONE(crash) { scan_with(SIG_DFL); }
ALONE(exit_from_handler) { scan_with(leave); }
