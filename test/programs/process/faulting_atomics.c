// A write barrier by page protection: an atomic operation faults, and the handler unprotects the page
// and either returns or jumps out. No lock of the runtime stays held, and checking goes on.
// case: clean
// case: data-race env:RUN=checked_after_a_jump env:BROKEN=1
#include "../support/scenario.h"

#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>

enum { kPage = 4096 };

static long* page;
static sigjmp_buf out;
static bool jumps;

static void unprotect(int signal) {
  mprotect(page, kPage, PROT_READ | PROT_WRITE);
  if (jumps) siglongjmp(out, 1);
}

static void store(void) { __atomic_store_n(page, 1, __ATOMIC_SEQ_CST); }
static void add(void) { __atomic_fetch_add(page, 1, __ATOMIC_RELAXED); }
static void swap(void) { __sync_val_compare_and_swap(page, 0, 1); }

static void fault_in(void (*operation)(void)) {
  mprotect(page, kPage, PROT_READ);
  if (sigsetjmp(out, 1) == 0) operation();
  join(start(operation));
}

static void fault_in_each(bool by_jump) {
  jumps = by_jump;
  page = mmap(NULL, kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  signal(SIGSEGV, unprotect);
  for (int round = 0; round < 2; ++round) fault_in(add), fault_in(store), fault_in(swap);
  munmap(page, kPage);
}

SCENARIO(handler_returns) { fault_in_each(false); }

static volatile int data;
static void write_data(void) { data = 1; }

SCENARIO(checked_after_a_jump) { fault_in_each(true), unordered_if_broken(write_data, write_data); }
