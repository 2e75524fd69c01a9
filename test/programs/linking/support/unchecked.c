// Hands a buffer over by means that the runtime cannot see.
#include <stdlib.h>
#include <string.h>

static char* mailbox;

void post(void) {
  char* message = malloc(100);
  strcpy(message, getenv("PATH") ? "hello" : "");
  __atomic_store_n(&mailbox, message, __ATOMIC_RELEASE);
}

size_t collect(void) {
  char* message = __atomic_exchange_n(&mailbox, NULL, __ATOMIC_ACQUIRE);
  const size_t length = strlen(message);
  free(message);
  return length;
}

void call(void (*function)(void)) { function(); }
