// A library may be loaded where the stack of a thread lay. Its memory is new.
// case: clean library=support/large_table.c
// case: data-race library=support/large_table.c env:BROKEN=1
#include "../support/scenario.h"

#include <dirent.h>
#include <dlfcn.h>

enum { kThreads = 16 };

static void use_stack(void) {
  volatile char buffer[16384];
  for (size_t i = 0; i < sizeof buffer; ++i) buffer[i] = 1;
  end_turn(), wait_for_turn(kThreads);
}

static int count_threads(void) {
  int count = 0;
  DIR* tasks = opendir("/proc/self/task");
  for (struct dirent* entry; (entry = readdir(tasks)) != NULL;) count += entry->d_name[0] != '.';
  closedir(tasks);
  return count;
}

static void nothing(void) {}

SCENARIO(load) {
  const int before = count_threads();
  for (int i = 0; i < kThreads; ++i) pthread_detach(start(use_stack));
  while (count_threads() != before) sched_yield();
  join(start(nothing));  // glibc now trims its cache of stacks.
  void (*fill)(void) = dlsym(dlopen("./liblarge_table.so", RTLD_NOW), "fill_table");
  unordered_if_broken(fill, fill);
}
