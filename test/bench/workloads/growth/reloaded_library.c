// usage: reloaded_library LOADS
//
// ./library.so, which is built from library.c, is loaded, run and unloaded again and again.
#include <dlfcn.h>
#include <stdlib.h>

int main(int argc, char** argv) {
  for (long left = atol(argv[1]); left > 0; --left) {
    void* library = dlopen("./library.so", RTLD_NOW);
    if (library == NULL) abort();
    void (*work)(void) = dlsym(library, "work");
    work();
    dlclose(library);
  }
}
