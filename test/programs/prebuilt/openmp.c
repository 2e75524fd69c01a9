// OpenMP's constructs on LLVM's library. Each broken scenario races on the variable of its name.
//
// case: clean -O1 -Xclang -fopenmp -l:libomp.so.5
// case: data-race -O1 -Xclang -fopenmp -l:libomp.so.5 env:BROKEN=1
// expect: race on 'region_data'
// expect: race on 'barrier_data'
// expect: race on 'loop_data'
// expect: race on 'sections_data'
// expect: race on 'single_data'
// expect: race on 'reduction_data'
// expect: race on 'critical_data'
// expect: race on 'lock_data'
// expect: race on 'nest_lock_data'
// expect: race on 'ordered_data'
// expect: race on 'doacross_data'
// expect: race on 'flush_data'
// expect: race on 'nested_data'
// expect: race on 'teams_data'
// expect: race on 'siblings_data'
// expect: race on 'taskwait_data'
// expect: race on 'taskgroup_data'
// expect: race on 'depend_data'
// expect: race on 'mutexinoutset_data'
// expect: race on 'await_data'
// expect: race on 'taskloop_data'
// expect: race on 'task_reduction_data'
// expect: race on 'detach_data'
// expect: race on 'untied_data'
// expect: later access is in the OpenMP task at \S*openmp.c:\d+, in the parallel region at \S*openmp.c:\d+
// expect: earlier access is in the OpenMP loop at \S*openmp.c:\d+, in the parallel region
// expect: held .* \(taken at \S*openmp.c:\d+\)|holds .* \(taken at \S*openmp.c:\d+\)
// case: clean -O1 -Xclang -fopenmp -l:libomp.so.5 env:KMP_FORCE_REDUCTION=critical env:RUN=reduction
// case: data-race -O1 -Xclang -fopenmp -l:libomp.so.5 env:KMP_BLOCKTIME=0 env:RUN=barrier env:BROKEN=1
// case: clean -O0 -Xclang -fopenmp -l:libomp.so.5 env:RUN=untied
// case: clean gcc full -O1 -fopenmp env:RUN=depend
// case: data-race gcc full -O1 -fopenmp env:RUN=depend env:BROKEN=1
// case: clean gcc full -O1 -fopenmp env:RUN=critical
// case: data-race gcc full -O1 -fopenmp env:RUN=critical env:BROKEN=1
#include "../support/scenario.h"

// Debian installs the header for one version of clang at a time.
typedef struct { void* opaque; } omp_lock_t, omp_nest_lock_t;
typedef enum omp_event_handle_t { kNoEvent = ~0UL } omp_event_handle_t;
int omp_get_thread_num(void);
void omp_init_lock(omp_lock_t*), omp_set_lock(omp_lock_t*), omp_unset_lock(omp_lock_t*);
void omp_destroy_lock(omp_lock_t*), omp_fulfill_event(omp_event_handle_t);
void omp_init_nest_lock(omp_nest_lock_t*), omp_set_nest_lock(omp_nest_lock_t*);
void omp_unset_nest_lock(omp_nest_lock_t*), omp_set_max_active_levels(int);
int omp_test_lock(omp_lock_t*);

// A new clang calls these two, which an old library lacks.
void __kmpc_omp_wait_deps(void*, int, int, void*, int, void*);
void __kmpc_omp_taskwait_deps_51(void* place, int thread, int count, void* list, int others,
                                 void* other_list) {
  __kmpc_omp_wait_deps(place, thread, count, list, others, other_list);
}
void __kmpc_dispatch_deinit(void) {}

#define PRAGMA(text) _Pragma(#text)
#define WITH(id) static volatile long id##_data; SCENARIO(id)
#define IN_PAIR PRAGMA(omp parallel num_threads(2))
#define IS_FIRST (omp_get_thread_num() == 0)

// The second thread is kept busy, so the first runs every task.
#define ON_ONE_THREAD(...)  \
  IN_PAIR {                 \
    PRAGMA(omp master) {    \
      __VA_ARGS__;          \
      PRAGMA(omp taskwait)  \
      end_turn();           \
    }                       \
    wait_for_turn(1);       \
  }

WITH(region) {
  region_data = 1;
  IN_PAIR {
    KEEP(region_data);
    if (broken && IS_FIRST) region_data = 2;
  }
  region_data = 3;
}

WITH(barrier) {
  IN_PAIR for (int round = 0; round < 4; ++round) {
    if (omp_get_thread_num() == round % 2) ++barrier_data;
    if (broken) continue;
#pragma omp barrier
  }
}

WITH(loop) {
  IN_PAIR {
#pragma omp for schedule(static) nowait
    for (int i = 0; i < 2; ++i) if (i == 0 && broken) loop_data = 1;
#pragma omp for schedule(static)
    for (int i = 0; i < 2; ++i) if (i == 1) loop_data = 2;
#pragma omp for schedule(dynamic)
    for (int i = 0; i < 100; ++i) KEEP(loop_data);
  }
}

WITH(sections) {
  IN_PAIR {
#pragma omp sections
    {
#pragma omp section
      sections_data = 1;
#pragma omp section
      if (broken) sections_data = 2;
    }
    KEEP(sections_data);
  }
}

WITH(single) {
  IN_PAIR {
    long copy;
#pragma omp single copyprivate(copy)
    copy = single_data = 7;
    CHECK(copy == 7);
    KEEP(single_data);
#pragma omp single nowait
    if (broken) single_data = 7;
    KEEP(single_data);
  }
}

// The library combines by atomics, under a lock or in a tree, as the size of the team suggests.
static long reduction_data;
#pragma omp declare reduction(merge : long : omp_out += omp_in) initializer(omp_priv = 0)
SCENARIO(reduction) {
  for (int size = 1; size <= 7; size += 2) {
    long merged = 0;
    reduction_data = 0;
#pragma omp parallel num_threads(size) reduction(merge : merged)
    {
#pragma omp for reduction(+ : reduction_data) nowait
      for (int i = 0; i < 100; ++i) reduction_data += i;
      if (broken) KEEP(*(volatile long*)&reduction_data);
#pragma omp barrier
#pragma omp for reduction(+ : reduction_data)
      for (int i = 0; i < 100; ++i) reduction_data += i;
      merged += reduction_data;
    }
    CHECK(merged == size * 9900);
  }
}

WITH(critical) {
  IN_PAIR for (int i = 0; i < 200; ++i) {
    if (broken && IS_FIRST) {
#pragma omp critical(other)
      ++critical_data;
    } else {
#pragma omp critical(own)
      ++critical_data;
    }
  }
}

WITH(lock) {
  omp_lock_t locks[2];
  omp_init_lock(&locks[0]), omp_init_lock(&locks[1]);
  IN_PAIR for (int i = 0; i < 200; ++i) {
    omp_lock_t* lock = &locks[broken && IS_FIRST];
    if (!omp_test_lock(lock)) omp_set_lock(lock);
    ++lock_data;
    omp_unset_lock(lock);
  }
  omp_destroy_lock(&locks[0]), omp_destroy_lock(&locks[1]);
}

WITH(nest_lock) {
  static omp_nest_lock_t locks[2];
  omp_init_nest_lock(&locks[0]), omp_init_nest_lock(&locks[1]);
  IN_PAIR for (int i = 0; i < 200; ++i) {
    omp_nest_lock_t* lock = &locks[broken && IS_FIRST];
    omp_set_nest_lock(lock), omp_set_nest_lock(lock), omp_unset_nest_lock(lock);
    ++nest_lock_data;
    omp_unset_nest_lock(lock);
  }
}

WITH(ordered) {
#pragma omp parallel for ordered schedule(static, 1) num_threads(2)
  for (int i = 0; i < 2; ++i) {
#pragma omp ordered
    ++ordered_data;
    if (broken) ++ordered_data;
  }
}

static volatile long doacross_data[64];
SCENARIO(doacross) {
#pragma omp parallel for ordered(1) schedule(static, 1) num_threads(2)
  for (int i = 1; i < 64; ++i) {
#pragma omp ordered depend(sink : i - 1)
    const long next = doacross_data[i - 1] + 1;
    if (!broken) doacross_data[i] = next;
#pragma omp ordered depend(source)
    if (broken) doacross_data[i] = next;
  }
}

WITH(flush) {
  IN_PAIR if (IS_FIRST) {
    flush_data = 1;
#pragma omp flush
    end_turn();
  } else {
    wait_for_turn(1);
    if (!broken) {
#pragma omp flush
    }
    KEEP(flush_data);
  }
}

WITH(nested) {
  omp_set_max_active_levels(2);
  IN_PAIR {
    long own = 0;
    IN_PAIR {
#pragma omp single
      own = 1, broken ? nested_data = 1 : 0;
      KEEP(own);
    }
    own = 2;
  }
}

WITH(teams) {
  teams_data = 1;
#pragma omp teams num_teams(2)
  broken ? (void)++teams_data : KEEP(teams_data);
  teams_data = 2;
}

WITH(siblings) {
  ON_ONE_THREAD(for (int i = 0; i < 2; ++i) {
    PRAGMA(omp task if (broken))
    ++siblings_data;
  })
}

WITH(taskwait) {
  ON_ONE_THREAD(PRAGMA(omp task) {
    PRAGMA(omp task)
    taskwait_data = 1;
    if (!broken) {
      PRAGMA(omp taskwait)
    }
  } PRAGMA(omp taskwait) KEEP(taskwait_data))
}

WITH(taskgroup) {
  ON_ONE_THREAD(PRAGMA(omp task) if (broken) taskgroup_data = 1;
                PRAGMA(omp taskgroup) {
                  PRAGMA(omp task) {
                    PRAGMA(omp task)
                    taskgroup_data = 2;
                  }
                } KEEP(taskgroup_data))
}

WITH(depend) {
  ON_ONE_THREAD(PRAGMA(omp task depend(out : depend_data)) depend_data = 1;
                PRAGMA(omp task depend(in : depend_data)) KEEP(depend_data);
                PRAGMA(omp task depend(in : depend_data))
                broken ? (void)++depend_data : KEEP(depend_data);
                PRAGMA(omp task depend(inout : depend_data)) ++depend_data)
}

WITH(mutexinoutset) {
  static char sets[2];
  ON_ONE_THREAD(for (int i = 0; i < 2; ++i) {
    PRAGMA(omp task depend(mutexinoutset : sets[broken * i]))
    ++mutexinoutset_data;
  })
}

WITH(await) {
  static char names[2];
  ON_ONE_THREAD(PRAGMA(omp task depend(out : names[0])) await_data = 1;
                PRAGMA(omp task if (0) depend(in : names[broken])) ++await_data)
}

WITH(taskloop) {
  static long cells[2000];
  IN_PAIR {
#pragma omp single
    {
#pragma omp taskloop grainsize(2)
      for (int i = 0; i < 2000; ++i) cells[i] = i + (broken ? taskloop_data++ : taskloop_data);
      for (int i = 0; i < 2000; ++i) KEEP(cells[i]);
    }
  }
}

static long task_reduction_data;
SCENARIO(task_reduction) {
  IN_PAIR {
#pragma omp single
    {
#pragma omp task
      if (broken) KEEP(*(volatile long*)&task_reduction_data);
#pragma omp taskgroup task_reduction(+ : task_reduction_data)
      for (int i = 0; i < 100; ++i) {
#pragma omp task in_reduction(+ : task_reduction_data)
        task_reduction_data += i;
      }
      CHECK(task_reduction_data == 4950);
    }
  }
}

WITH(detach) {
  static omp_event_handle_t handed;
  IN_PAIR if (IS_FIRST) {
    omp_event_handle_t event;
#pragma omp task detach(event)
    __atomic_store_n(&handed, event, __ATOMIC_RELAXED), end_turn();
#pragma omp taskwait
    KEEP(detach_data);
  } else {
    wait_for_turn(1);
    if (!broken) detach_data = 1;
    omp_fulfill_event(__atomic_load_n(&handed, __ATOMIC_RELAXED));
    if (broken) detach_data = 1;
  }
}

WITH(untied) {
  IN_PAIR {
#pragma omp single
    for (int i = 0; i < 50; ++i) {
#pragma omp task untied
      {
        volatile long own = i;
#pragma omp task shared(own)
        ++own;
#pragma omp taskwait
        own += broken ? untied_data++ : untied_data;
#pragma omp taskyield
        ++own;
      }
    }
  }
}

// The rest have no broken form. Their tasks share memory only by running on one thread.

static long fibonacci(int n) {
  if (n < 2) return n;
  long left, right;
#pragma omp task shared(left)
  left = fibonacci(n - 1);
#pragma omp task shared(right)
  right = fibonacci(n - 2);
#pragma omp taskwait
  return left + right;
}

SCENARIO(stacks_and_descriptors) {
#pragma omp parallel num_threads(3)
#pragma omp single
  CHECK(fibonacci(16) == 987);
}

static __thread long own_count;
static __thread long* own_buffer;
SCENARIO(data_of_a_thread) {
  static long by_number[2];
  IN_PAIR {
    own_buffer = calloc(1, sizeof(long));
    ++by_number[omp_get_thread_num()];
    for (int i = 0; i < 30; ++i) {
#pragma omp task
      ++own_count;
#pragma omp task
      ++*own_buffer;
#pragma omp task
      ++by_number[omp_get_thread_num()];
    }
#pragma omp taskwait
    ++own_count, ++*own_buffer, ++by_number[omp_get_thread_num()];
#pragma omp barrier
    free(own_buffer);
  }
}

SCENARIO(more_tasks_than_slots) {
  static char cells[20000];
  IN_PAIR {
#pragma omp single
    for (int i = 0; i < 20000; ++i) {
#pragma omp task
      cells[i] = 1;
    }
  }
}
