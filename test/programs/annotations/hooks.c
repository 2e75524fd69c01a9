// What the sanitizers call in a program, and the rest of what it may call in them.
// case: clean
// expect: ^started$
// case: use-after-free halt_on_error=1 env:RUN=stale_read
// expect: ^summary: SUMMARY: ViewSanitizer: use-after-free .*\ndying$
// case: use-after-free exit=0 env:RUN=stale_read env:FORGIVE=1
// reject: dying
// case: clean env:RUN=ends_while_ignoring
// expect: warning: T1 ended while it was ignoring accesses
// case: data-race env:BROKEN=1
#include "../support/scenario.h"

#include <sanitizer/allocator_interface.h>
#include <sanitizer/tsan_interface.h>
#include <sanitizer/tsan_interface_atomic.h>
#include <signal.h>

void AnnotateIgnoreReadsBegin(const char*, int), AnnotateIgnoreReadsEnd(const char*, int);
void AnnotateIgnoreSyncBegin(const char*, int), AnnotateIgnoreSyncEnd(const char*, int);
void *__interceptor_malloc(size_t), __interceptor_free(void*);

void __tsan_on_initialize(void) { write(1, "started\n", 8); }
int __tsan_on_finalize(int failed) { return failed && getenv("FORGIVE") == NULL; }
void __sanitizer_report_error_summary(const char* summary) { printf("summary: %s\n", summary); }

static char* volatile block;

static void say_dying(void) { puts("dying"); }

ALONE(stale_read) {
  __sanitizer_set_death_callback(say_dying);
  block = malloc(8), free(block), KEEP(*block);
}

static void begin_ignoring(void) { AnnotateIgnoreReadsBegin("", 0); }
ALONE(ends_while_ignoring) { join(start(begin_ignoring)); }

static volatile int counter;
static void write_counter(void) { counter = 1; }
static void write_ignoring_reads(void) {
  AnnotateIgnoreReadsBegin("", 0), counter = 2, AnnotateIgnoreReadsEnd("", 0);
}
SCENARIO(ignoring_reads_covers_writes) { unordered(write_counter, write_ignoring_reads); }

static __tsan_atomic32 flag;
static void raise_flag(int unused) { __tsan_atomic32_store(&flag, 1, __tsan_memory_order_release); }
static void see_flag(void) { CHECK(__tsan_atomic32_load(&flag, __tsan_memory_order_acquire)); }
static void signal_while_ignoring(void) {
  AnnotateIgnoreSyncBegin("", 0), raise(SIGUSR1), AnnotateIgnoreSyncEnd("", 0);
}
ORDERING(handler_ignores_nothing, signal(SIGUSR1, raise_flag), signal_while_ignoring(), see_flag())

SCENARIO(atomics_compute) {
  const __tsan_memory_order order = __tsan_memory_order_relaxed;
  __tsan_atomic8 small = 6;
  CHECK(__tsan_atomic8_fetch_nand(&small, 3, order) == 6 && small == ~2);
  __tsan_atomic64 large = 5;
  CHECK(__tsan_atomic64_fetch_sub(&large, 7, order) == 5);
  CHECK(__tsan_atomic64_compare_exchange_val(&large, 0, 1, order, order) == -2);
  CHECK(__tsan_atomic64_compare_exchange_val(&large, -2, 1, order, order) == -2 && large == 1);
}

static _Thread_local volatile long bytes_allocated, frees;
static void count_malloc(const volatile void* start, size_t size) { bytes_allocated += size; }
static void count_free(const volatile void* start) { ++frees; }

SCENARIO(allocator) {
  CHECK(__sanitizer_install_malloc_and_free_hooks(count_malloc, count_free) == 1);
  const size_t before = __sanitizer_get_current_allocated_bytes();
  block = __interceptor_malloc(100);
  CHECK(__sanitizer_get_current_allocated_bytes() == before + 100);
  __interceptor_free(block);
  CHECK(bytes_allocated == 100 && frees == 1);
}

__attribute__((noinline)) static void name_caller(char* name, size_t size) {
  __sanitizer_symbolize_pc(__builtin_return_address(0), "%f!", name, size);
}

SCENARIO(symbols) {
  char name[64];
  name_caller(name, sizeof name), CHECK(strcmp(name, "scenario_symbols!") == 0);
  name_caller(name, 4), CHECK(strcmp(name, "sce") == 0);
  __sanitizer_symbolize_global((void*)&counter, "%g", name, sizeof name);
  CHECK(strcmp(name, "counter") == 0);
}
