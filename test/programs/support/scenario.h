// Many scenarios in one program, so that their cases share a build. `env:RUN=name` runs one, and
// without it all run that are not `ALONE`. `env:BROKEN=1` selects their broken variants.
#pragma once

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <pthread.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHECK(condition) \
  ((condition) ? (void)0 : (printf("line %d: failed: %s\n", __LINE__, #condition), abort()))

// Makes the optimiser treat a value as used, and all memory as read and written.
#define KEEP(value) ({ __asm__ volatile("" : : "g"(value) : "memory"); })

static bool broken;

static struct Scenario {
  const char* name;
  void (*run)(void);
  bool alone;
} scenarios[128];
static int scenario_count;

#define DEFINE_SCENARIO(id, is_alone)                             \
  static void scenario_##id(void);                                \
  __attribute__((constructor)) static void register_##id(void) {  \
    const struct Scenario entry = {#id, scenario_##id, is_alone}; \
    scenarios[scenario_count++] = entry;                          \
  }                                                               \
  static void scenario_##id(void)

#define SCENARIO(id) DEFINE_SCENARIO(id, false)
#define ALONE(id) DEFINE_SCENARIO(id, true)

// Turns order the steps of threads in time, and order no memory accesses.
static int turn;

static inline void wait_for_turn(int number) {
  while (__atomic_load_n(&turn, __ATOMIC_RELAXED) < number) sched_yield();
}
static inline void end_turn(void) { __atomic_fetch_add(&turn, 1, __ATOMIC_RELAXED); }

static inline void* run_step(void* step) {
  ((void (*)(void))step)();
  return NULL;
}

static inline pthread_t start(void (*step)(void)) {
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, run_step, (void*)step) == 0);
  return thread;
}

static inline void join(pthread_t thread) { CHECK(pthread_join(thread, NULL) == 0); }

static inline void* run_turn(void* step) {
  run_step(step);
  end_turn();
  return NULL;
}

// Runs `first` in a new thread and then `second` in this one, which has not seen what `first` did.
static inline void unordered(void (*first)(void), void (*second)(void)) {
  const int before = __atomic_load_n(&turn, __ATOMIC_RELAXED);
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, run_turn, (void*)first) == 0);
  wait_for_turn(before + 1);
  second();
  join(thread);
}

static inline void unordered_if_broken(void (*first)(void), void (*second)(void)) {
  if (broken) {
    unordered(first, second);
  } else {
    join(start(first));
    second();
  }
}

// A scenario of two statements that conflict, and are ordered unless it is broken.
#define CONFLICT(id, first, second)         \
  static void first_##id(void) { first; }   \
  static void second_##id(void) { second; } \
  SCENARIO(id) { unordered_if_broken(first_##id, second_##id); }

// A scenario in which `give` orders a write before a read that follows `take`. When it is broken,
// the write comes too late.
#define ORDERING(id, set_up, give, take) \
  static volatile int data_##id;         \
  static void give_##id(void) {          \
    if (!broken) data_##id = 1;          \
    give;                                \
    if (broken) data_##id = 1;           \
  }                                      \
  static void take_##id(void) {          \
    take;                                \
    CHECK(data_##id == 1);               \
  }                                      \
  SCENARIO(id) {                         \
    set_up;                              \
    unordered(give_##id, take_##id);     \
  }

int main(void) {
  const char* wanted = getenv("RUN");
  broken = getenv("BROKEN") != NULL;
  setvbuf(stdout, NULL, _IONBF, 0);
  int ran = 0;
  for (int i = 0; i < scenario_count; ++i) {
    if (wanted == NULL ? scenarios[i].alone : strcmp(wanted, scenarios[i].name) != 0) continue;
    __atomic_store_n(&turn, 0, __ATOMIC_RELAXED);
    scenarios[i].run();
    ++ran;
  }
  return ran == 0;
}
