// case: clean library=support/counter.c
// case: data-race env:RUN=race env:BROKEN=1 library=support/counter.c
// expect: data race on 'count'[\s\S]*#0 bump .*counter.c:10
// case: data-race env:RUN=symbols_survive_dlclose library=support/counter.c
// expect: not seen, .*\n.*#0 store .*counter.c
// case: leak env:RUN=leak_after_dlclose library=support/counter.c
// expect: leak of 24 bytes[\s\S]* lose .*counter.c:13
#include "../support/scenario.h"

#include <dlfcn.h>

static void* library;

static void* load(void) {
  void* handle = dlopen("libcounter.so", RTLD_NOW);
  CHECK(handle != NULL);
  return handle;
}

static void call(void* handle, const char* name) { ((void (*)(void))dlsym(handle, name))(); }
static void bump(void) { call(library, "bump"); }

SCENARIO(race) { library = load(), unordered_if_broken(bump, bump), dlclose(library); }

static void load_bump_and_unload(void) {
  void* own = load();
  call(own, "bump");
  dlclose(own);
}

SCENARIO(loaded_again) { unordered(load_bump_and_unload, load_bump_and_unload); }

SCENARIO(thread_local_storage_is_a_root) { library = load(), call(library, "keep_in_thread"); }

static volatile int shared;

static void store_and_unload(void) {
  void* own = load();
  ((void (*)(volatile int*))dlsym(own, "store"))(&shared);
  dlclose(own);
}
static void read_shared(void) { KEEP(shared); }
ALONE(symbols_survive_dlclose) { unordered(store_and_unload, read_shared); }

ALONE(leak_after_dlclose) { library = load(), call(library, "lose"), dlclose(library); }
