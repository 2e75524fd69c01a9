// A library that is loaded again takes its former addresses, and with them its former sites.
// case: clean library=support/counter.c
#include "../support/scenario.h"

#include <dlfcn.h>

static void* code;

static void load_use_and_unload(void) {
  void* library = dlopen("libcounter.so", RTLD_NOW);
  void (*count)(void) = (void (*)(void))dlsym(library, "count_in_thread");
  count();
  __atomic_store_n(&code, (void*)count, __ATOMIC_RELAXED);
  CHECK(dlclose(library) == 0);
}

SCENARIO(addresses_settle) {
  int moves = 0;
  for (int i = 0; i < 200; ++i) {
    void* const before = code;
    load_use_and_unload();
    moves += code != before;
  }
  CHECK(moves < 10);
}
