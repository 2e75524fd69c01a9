// case: clean library=support/counter.c
// case: clean env:RUN=constructed_by_another_thread library=support/counter.c
// case: clean env:RUN=loaded_and_closed_at_once library=support/counter.c
// case: data-race env:RUN=race env:BROKEN=1 library=support/counter.c
// expect: data race on 'count'[\s\S]*#0 bump .*counter.c:10
// case: data-race env:RUN=symbols_survive_dlclose library=support/counter.c
// expect: not seen, .*\n.*#0 store .*counter.c
// case: leak env:RUN=leak_after_dlclose library=support/counter.c
// expect: leak of 24 bytes[\s\S]* lose .*counter.c:13
// case: data-race env:RUN=constructed_by_another_thread env:BROKEN=1 library=support/counter.c
// case: data-race env:RUN=opening_again_orders_nothing library=support/counter.c
// case: clean leaks=strict env:RUN=left_open library=support/counter.c
// case: data-race env:RUN=deep_binding env:NAME=libcounter.so library=support/counter.c
// case: clean exit=1 env:RUN=deep_binding env:NAME=libm.so.6 library=support/counter.c
// expect: RTLD_DEEPBIND binds 'libm.so.6' to the C library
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

// The broken variant uses the library before it opens it for itself.
static void* first_handle;
static void load_first(void) { __atomic_store_n(&first_handle, load(), __ATOMIC_RELAXED); }
static void load_second(void) {
  call(broken ? __atomic_load_n(&first_handle, __ATOMIC_RELAXED) : load(), "bump");
}
ALONE(constructed_by_another_thread) { unordered(load_first, load_second); }

static void load_and_bump(void) {
  void* own = load();
  call(own, "use_table");
  dlclose(own);
}
static void load_often(void) {
  for (int i = 0; i < 50; ++i) load_and_bump();
}

ALONE(loaded_and_closed_at_once) {
  const pthread_t other = start(load_often);
  load_often(), join(other);
}

static void load_and_read(void) { load(), KEEP(shared); }
static void store_and_load(void) { shared = 1, load(); }
ALONE(opening_again_orders_nothing) { load(), unordered(store_and_load, load_and_read); }

ALONE(left_open) { library = dlopen("$ORIGIN/libcounter.so", RTLD_NOW), CHECK(library != NULL); }

ALONE(deep_binding) {
  library = dlopen(getenv("NAME"), RTLD_NOW | RTLD_DEEPBIND);
  unordered(bump, bump);
}
