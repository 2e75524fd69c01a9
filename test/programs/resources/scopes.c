// What a leak scope counts, and what it does not.
// case: clean
// case: leak here env:RUN=every_kind env:BROKEN=1
// expect: at the end of a leak scope
// expect: 6 reports
// case: leak env:RUN=nested env:BROKEN=1
// expect: 1 report$
// case: leak exit_wait_ms=20 env:RUN=stuck_cleaner
// expect: Detached and still running when the verdict was due \(exit_wait_ms=20\): T1
// case: leak env:RUN=last_user_is_named
// expect: Last used by thread T1
// case: leak env:RUN=missing_share_is_named
// expect: A share of 1/6 was dropped by thread T1
// expect: 1/6 of it never came back to its owner, who holds 5/6
// case: permission env:RUN=small_share
// expect: too small a share: 2/3 of 'table'
#include "../support/scenario.h"

#include <fcntl.h>
#include <pwd.h>
#include <sys/mman.h>
#include <time.h>
#include <viewsan/viewsan.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static void* volatile block;

SCENARIO(every_kind) {
  pthread_t thread;
  const viewsan_scope scope = viewsan_scope_begin();
  block = malloc(8);  // HERE
  const int file = open("/dev/null", O_RDONLY);  // HERE
  FILE* stream = fopen("/dev/null", "r");  // HERE
  void* page = mmap(NULL, 1, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);  // HERE
  pthread_create(&thread, NULL, run_step, end_turn);  // HERE
  viewsan_acquired("ticket", &thread);  // HERE
  if (!broken) {
    const void* handles[] = {block, stream, page, (void*)thread, &thread};
    for (int i = 0; i < 5; ++i) viewsan_hand_out(handles[i]);
    viewsan_hand_out_descriptor(file);
  }
  viewsan_scope_end(scope);
  free(block), close(file), fclose(stream), munmap(page, 1), join(thread);
  viewsan_released("ticket", &thread);
}

SCENARIO(nested) {
  const viewsan_scope outer = viewsan_scope_begin();
  const viewsan_scope inner = viewsan_scope_begin();
  block = malloc(8);
  if (!broken) free(block);
  viewsan_scope_end(inner);
  viewsan_scope_end(outer);
}

static void allocate_meanwhile(void) { wait_for_turn(1), block = malloc(8), end_turn(); }

SCENARIO(other_threads_do_not_count) {
  const pthread_t other = start(allocate_meanwhile);
  const viewsan_scope scope = viewsan_scope_begin();
  end_turn(), wait_for_turn(2);
  viewsan_scope_end(scope);
  join(other);
}

static void use_libc(void) {
  KEEP(getpwuid(0));
  KEEP(localtime(&(time_t){0}));
  KEEP(strerror(1000));
  KEEP(getchar());
  pthread_mutex_lock(&mutex), pthread_mutex_unlock(&mutex);
}

SCENARIO(what_libc_keeps_does_not_count) {
  const viewsan_scope scope = viewsan_scope_begin();
  join(start(use_libc));
  use_libc();
  viewsan_scope_end(scope);
}

static void never_clean_up(void) { pause(); }

ALONE(stuck_cleaner) {
  const viewsan_scope scope = viewsan_scope_begin();
  block = malloc(8);
  pthread_detach(start(never_clean_up));
  viewsan_scope_end(scope);
}

static void use_and_lose(void) { *(volatile long*)block = 1, block = NULL; }
ALONE(last_user_is_named) { block = malloc(8), join(start(use_and_lose)); }

static viewsan_share lent;
static void drop_share(void) { viewsan_share_drop(lent); }

ALONE(missing_share_is_named) {
  const viewsan_share mine = viewsan_share_whole("table", &lent);
  const viewsan_share third = viewsan_share_split(mine, 1, 3);
  lent = viewsan_share_split(third, 1, 2);
  viewsan_share_join(mine, third);
  join(start(drop_share));
}

ALONE(small_share) {
  const viewsan_share mine = viewsan_share_whole("table", &lent);
  lent = viewsan_share_split(mine, 1, 3);
  viewsan_share_write(mine);
  viewsan_share_join(mine, lent);
  viewsan_share_release(mine);
}
