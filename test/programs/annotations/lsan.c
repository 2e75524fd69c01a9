// LeakSanitizer's interface, and options that the program sets for itself.
// case: clean
// case: leak here exit=23 env:BROKEN=1
// case: leak exit=23 env:RUN=recoverable_check
// expect: ^before: 0$[\s\S]*^after: 1$
// case: leak exit=23 env:RUN=final_check
// reject: went on
// case: clean env:BROKEN=1 env:TURNED_OFF=1
#include "../support/scenario.h"

#include <sanitizer/lsan_interface.h>
#include <sys/mman.h>
#include <sys/syscall.h>

const char* __lsan_default_options(void) { return "exitcode=23:fast_unwind_on_malloc=0"; }
const char* __lsan_default_suppressions(void) { return "leak:^scenario_suppressed$"; }
int __lsan_is_turned_off(void) { return getenv("TURNED_OFF") != NULL; }

static void* volatile block;

static void lose_block(void) { block = malloc(8), block = NULL; }

SCENARIO(ignored) {
  block = malloc(8);  // HERE
  *(void**)block = malloc(8);
  if (!broken) __lsan_ignore_object(block);
  block = NULL;
}

SCENARIO(disabled) {
  __lsan_disable();
  if (broken) __lsan_enable();
  block = malloc(8), block = NULL;  // HERE
  if (!broken) __lsan_enable();
}

SCENARIO(root_region) {
  void** region = (void**)syscall(SYS_mmap, NULL, 4096, PROT_READ | PROT_WRITE,
                                  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *region = malloc(8);  // HERE
  __lsan_register_root_region(region, 4096);
  if (broken) __lsan_unregister_root_region(region, 4096);
}

static void start_collector(void) {
  void** arena = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  __lsan_register_root_region(arena, 4096);
}

SCENARIO(root_region_is_no_leak_itself) { join(start(start_collector)); }

SCENARIO(suppressed) { lose_block(); }

ALONE(recoverable_check) {
  printf("before: %d\n", __lsan_do_recoverable_leak_check());
  join(start(lose_block));
  printf("after: %d\n", __lsan_do_recoverable_leak_check());
}

ALONE(final_check) { join(start(lose_block)), __lsan_do_leak_check(), puts("went on"); }
