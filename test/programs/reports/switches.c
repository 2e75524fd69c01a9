// The other sanitizers' options that change a verdict.
// case: data-race env:RUN=atomic_race
// case: clean env:RUN=atomic_race env:TSAN_OPTIONS=report_atomic_races=0
// case: clean env:RUN=atomic_race env:TSAN_OPTIONS=report_bugs=0
// case: data-race env:RUN=relaxed_flag env:TSAN_OPTIONS=report_atomic_races=0
// case: clean env:RUN=relaxed_flag env:TSAN_OPTIONS=force_seq_cst_atomics=1
// case: data-race env:RUN=relaxed_flag env:TSAN_OPTIONS=ignore_interceptors_accesses=1
// case: data-race env:RUN=race_in_libc
// case: clean env:RUN=race_in_libc env:TSAN_OPTIONS=ignore_interceptors_accesses=1
// case: clean env:RUN=destroy_held env:TSAN_OPTIONS=report_destroy_locked=0
// case: lock-misuse env:RUN=destroy_held env:TSAN_OPTIONS=report_mutex_bugs=0
// case: clean env:RUN=unlock_free env:TSAN_OPTIONS=report_mutex_bugs=0
// case: lock-misuse env:RUN=unlock_free env:TSAN_OPTIONS=report_destroy_locked=0
// case: clean env:RUN=leak env:LSAN_OPTIONS=leak_check_at_exit=0
// case: clean env:RUN=leak env:ASAN_OPTIONS=detect_leaks=0:detect_odr_violation=2
// expect: ASAN_OPTIONS: not supported, and ignored: detect_odr_violation=2$
// case: leak exit=0 env:RUN=leak env:LSAN_OPTIONS=exitcode=0
// case: data-race env:RUN=atomic_race env:LSAN_OPTIONS=exitcode=0 env:ASAN_OPTIONS=exitcode=0
// case: use-after-free exit=9 env:RUN=stale_read env:ASAN_OPTIONS=exitcode=9
// case: crash env:RUN=wild_store -fsanitize=undefined
// case: clean exit=-11 env:RUN=wild_store env:ASAN_OPTIONS=handle_segv=0
// case: clean env:RUN=included_file
#include "../support/rerun.h"

static int word, ready;
static char* volatile block;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void write_word(void) { word = 1; }
static void store_word(void) { __atomic_store_n(&word, 2, __ATOMIC_RELAXED); }
static void measure_word(void) { KEEP(strlen((char*)&word)); }
static void send(void) { word = 1, __atomic_store_n(&ready, 1, __ATOMIC_RELAXED); }
static void receive(void) { CHECK(__atomic_load_n(&ready, __ATOMIC_RELAXED) && word == 1); }
static void lose_block(void) { block = malloc(8), block = NULL; }

ALONE(atomic_race) { unordered(write_word, store_word); }
ALONE(relaxed_flag) { unordered(send, receive); }
ALONE(race_in_libc) { unordered(write_word, measure_word); }
ALONE(destroy_held) { pthread_mutex_lock(&mutex), pthread_mutex_destroy(&mutex); }
ALONE(unlock_free) { pthread_mutex_unlock(&mutex); }
ALONE(leak) { join(start(lose_block)); }
ALONE(stale_read) { block = malloc(8), free(block), KEEP(*block); }
ALONE(wild_store) { block = (char*)4096, *block = 1; }

ALONE(included_file) {
  CHECK(shell("printf '\\357\\273\\277exitcode=7\\r\\n' >program.options") == 0);
  CHECK(RERUN(atomic_race, "include=%b.options") == 7);
}
