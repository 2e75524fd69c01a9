// A C program loads C++ plugins, which bring the C++ library with them.
// case: clean '-DPLUGIN="%S/support/plugin.cpp"'
// case: clean '-DPLUGIN="%S/support/plugin.cpp"' env:RUN=shared
#include "../support/rerun.h"

#include <dlfcn.h>

#define BUILD(name, flags) CHECK(shell("g++ -shared -fPIC " flags " '" PLUGIN "' -o " name) == 0)

static void use(const char* path, bool formats) {
  void* plugin = dlopen(path, RTLD_NOW);
  CHECK(plugin != NULL);
  if (formats) CHECK(((int (*)(int))dlsym(plugin, "digits_of"))(1234) == 4);
  CHECK(((bool (*)(void))dlsym(plugin, "ends_its_own_catch"))());
  CHECK(dlclose(plugin) == 0);
}

SCENARIO(error_of_a_failed_load_is_kept) {
  CHECK(shell("echo 'extern int gone; int* p = &gone;' | gcc -xc -shared -fPIC - -o bad.so") == 0);
  CHECK(dlopen("./bad.so", RTLD_NOW) == NULL);
  const char* error = dlerror();
  CHECK(error != NULL && strstr(error, "undefined symbol: gone") != NULL);
}

ALONE(shared) { BUILD("shared.so", ""), use("./shared.so", true); }

// libstdc++'s streams work only in the first of its copies.
SCENARIO(linked_in) {
  BUILD("first.so", "-static-libstdc++");
  CHECK(shell("cp first.so second.so") == 0);
  use("./first.so", true), use("./second.so", false), use("./first.so", true);
}
