// case: clean
// case: crash here exit=-11 env:RUN=null
// expect: crash: SIGSEGV .* at address 0x0
// case: crash exit=-11 env:RUN=in_libc
// expect: SUMMARY: .*crashes.c:\d+ in scenario_in_libc
// case: crash exit=-11 env:RUN=null_call
// expect: scenario_null_call
// case: crash exit=-11 env:RUN=overflow
// expect: recurse
// case: crash exit=-11 env:RUN=overflow_in_thread
// expect: Received by thread T1
// case: crash exit=-6 env:RUN=abort
// expect: SUMMARY: .*crashes.c:\d+ in scenario_abort
// case: crash exit=-8 env:RUN=division
// case: crash exit=-4 env:RUN=trap
// case: crash exit=-11 env:RUN=handled_once
// expect: ^handled$
// case: clean exit=-15 env:RUN=terminated
#include "../support/scenario.h"

#include <setjmp.h>
#include <signal.h>

static volatile int* volatile nowhere;
static volatile int zero;

static void fault(void) { *nowhere = 1; }  // HERE

static void recurse(void) {
  volatile char frame[200];
  KEEP(frame);
  if (zero == 0) recurse();
  KEEP(frame);
}

static sigjmp_buf recovery;
static void recover(int number) { siglongjmp(recovery, number); }

SCENARIO(handled) {
  CHECK(signal(SIGSEGV, recover) == SIG_DFL);
  for (volatile int i = 0; i < 3; ++i) {
    if (sigsetjmp(recovery, 1) == 0) fault();
  }
  CHECK(signal(SIGSEGV, SIG_DFL) == recover);
}

SCENARIO(overflow_handled_on_own_stack) {
  static char stack[1 << 16];
  CHECK(sigaltstack(&(stack_t){stack, 0, sizeof stack}, NULL) == 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_handler = recover, .sa_flags = SA_ONSTACK}, NULL);
  if (sigsetjmp(recovery, 1) == 0) recurse();
}

static void say_handled(int number) { KEEP(number), puts("handled"); }

ALONE(handled_once) { sysv_signal(SIGSEGV, say_handled), fault(); }
ALONE(null) { fault(); }
ALONE(in_libc) { KEEP(strlen((char*)nowhere)); }
ALONE(null_call) { ((void (*)(void))nowhere)(), KEEP(0); }
ALONE(overflow) { recurse(); }
ALONE(overflow_in_thread) { join(start(recurse)); }
ALONE(abort) { abort(); }
ALONE(division) { KEEP(getpid() / zero); }
ALONE(trap) { __builtin_trap(); }
ALONE(terminated) { raise(SIGTERM); }
