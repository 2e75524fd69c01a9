// A known library need not be there, nor be linked in the usual way. Without flags, the program
// loads GLib itself.
//
// case: clean -DOWN_NAMES
// case: clean full
// case: data-race full env:BROKEN=1
// case: clean full -DSTATIC -l:libglib-2.0.a -lm
#include "../support/scenario.h"

#include <dlfcn.h>

static long mutex;

#if defined(OWN_NAMES)

__attribute__((weak)) void g_mutex_unlock(long* mutex);
__attribute__((noinline)) void g_mutex_lock(long* mutex) { *mutex = 7; }

SCENARIO(own_names) {
  g_mutex_lock(&mutex);
  CHECK(mutex == 7 && g_mutex_unlock == NULL && dlsym(RTLD_DEFAULT, "jump_fcontext") == NULL);
}

#elif defined(STATIC)

void g_mutex_lock(long* mutex), g_mutex_unlock(long* mutex);
int g_mutex_trylock(long* mutex);

SCENARIO(archive) {
  g_mutex_lock(&mutex);
  CHECK(!g_mutex_trylock(&mutex));
  g_mutex_unlock(&mutex);
}

#else

static void (*lock)(long*), (*unlock)(long*);

static void load(void) {
  void* glib = dlopen("libglib-2.0.so.0", RTLD_LAZY | RTLD_LOCAL);
  CHECK(glib != NULL);
  lock = dlsym(glib, "g_mutex_lock"), unlock = dlsym(glib, "g_mutex_unlock");
}

ORDERING(loaded, load(), (lock(&mutex), unlock(&mutex)), (lock(&mutex), unlock(&mutex)))

#endif
