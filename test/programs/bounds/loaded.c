// The globals of a library have bounds for as long as it is loaded.
// case: clean library=support/tables.c env:INDEX=9
// case: out-of-bounds here library=support/tables.c env:INDEX=10
// expect: 'library_table' \(10 bytes, global\)
#include <dlfcn.h>
#include <stdlib.h>

int main(void) {
  for (int round = 0; round < 3; ++round) {
    void* library = dlopen("./libtables.so", RTLD_NOW);
    char* table = dlsym(library, "library_table");
    table[round == 2 ? atoi(getenv("INDEX")) : 0] = 1;  // HERE
    dlclose(library);
  }
}
