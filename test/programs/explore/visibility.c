// What keeps a load from being stale beyond the C++ model, and what else exploration must not miss.
// case: clean explore runs=200
// case: clean explore runs=200 -DPREBUILT plain-library=support/prebuilt_fence.c -lprebuilt_fence
// case: crash explore env:RUN=membarrier_fences_all env:BROKEN=1
// case: crash explore -DPREBUILT plain-library=support/prebuilt_fence.c -lprebuilt_fence env:RUN=prebuilt_code_fences env:BROKEN=1
// case: clean explore gcc runs=200 -DPREBUILT plain-library=support/prebuilt_fence.c -lprebuilt_fence env:RUN=prebuilt_code_fences_between_callbacks
// case: clean explore gcc runs=200 -DPREBUILT plain-library=support/prebuilt_fence.c -lprebuilt_fence env:RUN=prebuilt_code_fences_after_a_callback
// case: clean explore gcc runs=200 -DPREBUILT plain-library=support/prebuilt_fence.c -lprebuilt_fence env:RUN=prebuilt_function_keeps_its_address
// case: crash explore -DPREBUILT plain-library=support/prebuilt_fence.c -lprebuilt_fence env:RUN=prebuilt_code_fences_between_callbacks env:BROKEN=1
// case: crash explore env:RUN=old_store_is_visible env:BROKEN=1
// case: clean env:RUN=membarrier_orders_plain_accesses
// case: data-race env:RUN=membarrier_orders_plain_accesses env:BROKEN=1
// case: crash explore env:RUN=known_race_tears env:BROKEN=1
// expect: write 'width' .*<- culprit
// expect: ^viewsan replay v2-
// case: use-after-free|data-race explore env:RUN=sleeper_outlives_main env:BROKEN=1
// case: clean explore runs=50 env:RUN=sleeper_outlives_main
// case: lock-misuse explore env:RUN=barrier_is_not_initialised
#include "../support/scenario.h"

#include <immintrin.h>
#include <linux/membarrier.h>
#include <stdatomic.h>
#include <sys/syscall.h>

#define STORE(atomic, value) atomic_store_explicit(&atomic, value, memory_order_relaxed)
#define LOAD(atomic) atomic_load_explicit(&atomic, memory_order_relaxed)

static atomic_int work, sleeping;
static int saw_sleeper;

// With a fence on each side, at least one thread sees the other's store.
#define STORE_BUFFERING(id, light_fence, heavy_fence) \
  static void produce_##id(void) {                    \
    STORE(work, 1);                                   \
    light_fence;                                      \
    saw_sleeper = LOAD(sleeping);                     \
  }                                                   \
  SCENARIO(id) {                                      \
    work = sleeping = 0;                              \
    const pthread_t producer = start(produce_##id);   \
    STORE(sleeping, 1);                               \
    if (!broken) heavy_fence;                         \
    const int saw_work = LOAD(work);                  \
    join(producer);                                   \
    CHECK(saw_work || saw_sleeper);                   \
  }

static void fence_all(void) {
  syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0);
  CHECK(syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0);
}

STORE_BUFFERING(intrinsic_fences, _mm_mfence(), _mm_mfence())
STORE_BUFFERING(assembly_fences, __asm__ volatile("mfence" ::: "memory"),
                __asm__ volatile("lock; addl $0, -4(%%rsp)" ::: "memory", "cc"))
STORE_BUFFERING(membarrier_fences_all, atomic_signal_fence(memory_order_seq_cst), fence_all())

#ifdef PREBUILT
void prebuilt_fence(void);
void prebuilt_post(void);
int prebuilt_is_posted(void);
int prebuilt_is_itself(int (*function)());
void prebuilt_fence_between(void (*first)(void), void (*second)(void));

STORE_BUFFERING(prebuilt_code_fences, prebuilt_fence(), prebuilt_fence())

static int saw_work;
static void do_nothing(void) {}
static void announce_sleep(void) { STORE(sleeping, 1); }
static void look_for_work(void) { saw_work = LOAD(work); }
__attribute__((noinline)) static void announce_and_look(void) { announce_sleep(), look_for_work(); }
static void do_both_unfenced(void) { announce_and_look(), KEEP(saw_work); }
SCENARIO(prebuilt_code_fences_between_callbacks) {
  work = sleeping = 0;
  const pthread_t producer = start(produce_prebuilt_code_fences);
  broken ? prebuilt_fence_between(do_both_unfenced, do_nothing)
         : prebuilt_fence_between(announce_sleep, look_for_work);
  join(producer);
  CHECK(saw_work || saw_sleeper);
}

SCENARIO(prebuilt_code_fences_after_a_callback) {
  work = sleeping = 0;
  const pthread_t producer = start(produce_prebuilt_code_fences);
  prebuilt_fence_between(announce_sleep, do_nothing);
  look_for_work();
  join(producer);
  CHECK(saw_work || saw_sleeper);
}

SCENARIO(prebuilt_function_keeps_its_address) { CHECK(prebuilt_is_itself(prebuilt_is_itself)); }

static void post_work(void) { STORE(work, 1), prebuilt_post(); }
SCENARIO(prebuilt_code_hands_over) {
  work = 0;
  const pthread_t poster = start(post_work);
  sched_yield();
  if (prebuilt_is_posted()) CHECK(LOAD(work));
  join(poster);
}
#endif

// A reader of the kind that read-copy-update has.
static volatile int data;
static void read_data(void) {
  KEEP(data);
  end_turn();
  wait_for_turn(2);
}
ALONE(membarrier_orders_plain_accesses) {
  const pthread_t reader = start(read_data);
  wait_for_turn(1);
  if (!broken) fence_all();
  data = 1;
  end_turn();
  join(reader);
}

static void finish_work(void) { work = 1; }
SCENARIO(old_store_is_visible) {
  work = 0;
  const pthread_t worker = start(finish_work);
  usleep(broken ? 800000 : 500000), usleep(broken ? 0 : 500000);
  CHECK(work);
  join(worker);
}

const char* __tsan_default_suppressions(void) { return "race:resize\n"; }
static volatile int width, height;
static void resize(void) {
  if (broken) {
    width = 640;
    height = 480;
  } else {
    height = 480;
    width = 640;
  }
}
SCENARIO(known_race_tears) {
  const pthread_t resizer = start(resize);
  if (width != 0) CHECK(height != 0);
  join(resizer);
}

static int* settings;
static void drop_settings(void) { free(settings); }
static void flush_later(void) {
  usleep(broken ? 1000 : 60000000);
  KEEP(*settings);
}
ALONE(sleeper_outlives_main) {
  settings = calloc(1, sizeof *settings);
  atexit(drop_settings);
  pthread_detach(start(flush_later));
}

ALONE(barrier_is_not_initialised) {
  static pthread_barrier_t barrier;
  pthread_barrier_wait(&barrier);
}
