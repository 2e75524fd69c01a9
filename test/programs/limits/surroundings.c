// The runtime starts, and finds a race and a leak, wherever memory lies and whoever watches.
// case: clean
// case: clean full env:RUN=under_gdb -O1
// case: data-race+leak env:RUN=without_ptrace
// expect: leak of 24 bytes
// reject: leak of 48 bytes
#define _GNU_SOURCE
#include "../support/rerun.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

static volatile int data;
static void* volatile block;

static void store(void) { data = 1; }
static void lose_block(void) { block = malloc(24), block = NULL; }

// The scan has to stop this thread to see its block.
static void hold_block(void) {
  void* held = malloc(48);
  for (end_turn();; pause()) KEEP(held);
}

ALONE(faults) {
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 1 << 20);
  pthread_setattr_default_np(&attributes);
  start(hold_block), wait_for_turn(1);
  unordered(store, store), join(start(lose_block));
}

#define RUN_UNDER(prefix) shell("export RUN=faults; " prefix " ./program >out 2>&1")
#define HAS_BOTH_REPORTS() (shell("grep -q 'ViewSanitizer: 2 reports' out") == 0)
#define FINDS_BOTH(prefix) CHECK(RUN_UNDER(prefix) == 66 && HAS_BOTH_REPORTS())

// A container may refuse to change the layout.
SCENARIO(without_aslr) {
  if (shell("setarch -RL true") != 0) return;
  FINDS_BOTH("setarch -R");
  FINDS_BOTH("setarch -RL");
}

// The stack's limit moves all libraries and mappings down by as much: here by 3, 9 and 15 TiB, as
// the most entropy that Linux offers may.
SCENARIO(with_mappings_far_away) {
  FINDS_BOTH("ulimit -s $((3 << 30));");
  FINDS_BOTH("ulimit -s $((9 << 30));");
  FINDS_BOTH("ulimit -s $((15 << 30));");
  FINDS_BOTH("ulimit -s unlimited;");
}

SCENARIO(under_strace) { FINDS_BOTH("strace -f -o /dev/null"); }

ALONE(under_gdb) {
  CHECK(RUN_UNDER("gdb -batch -nx -return-child-result -ex run") == 66 && HAS_BOTH_REPORTS());
}

SCENARIO(under_soft_limits) { FINDS_BOTH("ulimit -S -v 1000000; ulimit -S -d 1000000;"); }

// The least that is enough is what the message names.
SCENARIO(under_the_limit_that_is_advised) {
  FINDS_BOTH("ulimit -v $((38 << 30));");
  CHECK(RUN_UNDER("ulimit -v $((37 << 30));") == 1);
  CHECK(shell("grep -q 'needs 38 TiB' out") == 0);
}

ALONE(limits_itself) {
  const rlim_t cap = 1 << 30;
  CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){cap, broken ? cap : RLIM_INFINITY}) == 0);
  scenario_faults();
}

SCENARIO(under_limits_set_later) {
  CHECK(RERUN(limits_itself, "") == 66 && HAS_BOTH_REPORTS());
  CHECK(shell("RUN=limits_itself BROKEN=1 ./program >out 2>&1") != 0);
  CHECK(shell("grep -q 'hard limit on address space.*ulimit -v unlimited' out") == 0);
}

SCENARIO(limit_for_another_program_is_kept) {
  if (fork() == 0) {
    setrlimit(RLIMIT_AS, &(struct rlimit){1 << 30, RLIM_INFINITY});
    execl("/bin/sh", "sh", "-c", "test $(ulimit -v) = 1048576", NULL);
  }
  int status;
  CHECK(wait(&status) > 0 && status == 0);
}

SCENARIO(under_an_address_space_cap) {
  CHECK(RUN_UNDER("ulimit -v 1000000;") == 1);
  CHECK(shell("grep -q 'needs .* TiB of addresses.*ulimit -v unlimited' out") == 0);
}

ALONE(without_ptrace) {
  struct sock_filter rules[] = {
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
      BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_ptrace, 0, 1),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
      BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
  };
  CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){4, rules}) == 0);
  scenario_faults();
}
