// Accesses that a program announces by hand, and the interface that LLVM's sanitizers share.
// case: clean -fsanitize=thread
// expect: #0 scenario_stack_trace .*common.c:[\d:]+\n.*#1 main
// case: data-race here env:BROKEN=1 -fsanitize=thread
// case: clean env:RUN=report_path -fsanitize=thread
// reject: #0
#include "../support/scenario.h"

#include <sanitizer/allocator_interface.h>
#include <sanitizer/linux_syscall_hooks.h>
#include <sanitizer/tsan_interface.h>
#include <sys/syscall.h>

void __tsan_read1(void*), __tsan_write_range(void*, size_t);

static char object, range[40], packed[16];
static int ends[2];

static void close_directly(int descriptor) {
  __sanitizer_syscall_pre_close(descriptor);
  const long result = syscall(SYS_close, descriptor);
  __sanitizer_syscall_post_close(result, descriptor);
}

static void* tag(void) { return __tsan_external_register_tag("widget"); }

// clang-format off
CONFLICT(external, __tsan_external_write(&object, NULL, tag()), __tsan_external_read(&object, NULL, tag()))  // HERE
CONFLICT(range, __tsan_write_range(range, sizeof range), __tsan_read1(&range[39]))  // HERE
CONFLICT(unaligned, __sanitizer_unaligned_store64(packed + 3, -1), CHECK(__sanitizer_unaligned_load16(packed + 10) == 0xff))  // HERE
ORDERING(hooks, pipe(ends), close_directly(ends[1]), read(ends[0], &(char){0}, 1); close_directly(ends[0]))  // HERE
// clang-format on

SCENARIO(block_sizes) {
  char* block = malloc(13);
  CHECK(__sanitizer_get_ownership(block) && __sanitizer_get_allocated_size(block) == 13);
  CHECK(!__sanitizer_get_ownership(block + 1) && !__sanitizer_get_ownership(&object));
  free(block);
}

SCENARIO(stack_trace) { __sanitizer_print_stack_trace(), KEEP(0); }

ALONE(report_path) {
  __sanitizer_set_report_path("log");
  __sanitizer_print_stack_trace();
  CHECK(system("grep -q scenario_report_path log.*") == 0);
}
