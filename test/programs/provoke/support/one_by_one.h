// Runs functions in a thread each. One begins when the one before it has ended, or is paused.
#pragma once

#include "../../support/scenario.h"
#include "luck.h"

struct Runner {
  void (*step)(void);
  const struct Runner* previous;
  pthread_t thread;
  int id;
  int is_done;
};

static void wait_until_done_or_paused(const struct Runner* runner) {
  while (!peek(&runner->is_done) && !is_paused(peek(&runner->id))) usleep(200);
}

static void* run_when_due(void* argument) {
  struct Runner* self = argument;
  if (self->previous != NULL) wait_until_done_or_paused(self->previous);
  poke(&self->id, gettid());
  self->step();
  poke(&self->is_done, 1);
  return NULL;
}

static void run_one_by_one(void (*const* steps)(void), int count) {
  struct Runner runners[4] = {0};
  for (int i = 0; i < count; ++i) {
    runners[i] = (struct Runner){steps[i], i == 0 ? NULL : &runners[i - 1]};
  }
  for (int i = 0; i < count; ++i) {
    CHECK(pthread_create(&runners[i].thread, NULL, run_when_due, &runners[i]) == 0);
  }
  for (int i = 0; i < count; ++i) join(runners[i].thread);
}

#define ONE_BY_ONE(...)                                  \
  ({                                                     \
    void (*const steps[])(void) = {__VA_ARGS__};         \
    run_one_by_one(steps, sizeof steps / sizeof *steps); \
  })

#define LUCKY(id, set_up, first, second)    \
  static void first_##id(void) { first; }   \
  static void second_##id(void) { second; } \
  SCENARIO(id) {                            \
    set_up;                                 \
    ONE_BY_ONE(first_##id, second_##id);    \
  }
