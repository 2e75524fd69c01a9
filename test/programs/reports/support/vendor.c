// Stands for a library that was built without the plugin.
#include <stdlib.h>

void* volatile vendor_cache;

__attribute__((noinline)) static void fill_cache(void) { vendor_cache = malloc(24); }

void vendor_init(void) {
  fill_cache();
  vendor_cache = NULL;
}

int vendor_visit(void (*visit)(void)) {
  visit();
  return 0;
}
