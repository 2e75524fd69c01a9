// A library with a lock that the runtime cannot see.
#include <string.h>

static char lock;

void copy_under_lock(char* to, const char* from, size_t size) {
  while (__atomic_test_and_set(&lock, __ATOMIC_ACQUIRE)) {
  }
  memcpy(to, from, size);
  __atomic_clear(&lock, __ATOMIC_RELEASE);
}
