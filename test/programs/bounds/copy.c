// A copy of a string needs room for its terminator.
// case: clean env:ROOM=1
// case: out-of-bounds here
// expect: write of 6 bytes that runs 1 byte past the end of a heap block of 5 bytes
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const char* volatile name = "alice";

static char* copy_rightly(void) { return strdup(name); }

static char* copy_wrongly(void) {
  char* copy = malloc(strlen(name));
  strcpy(copy, name);  // HERE
  return copy;
}

int main(void) {
  char* copy = getenv("ROOM") != NULL ? copy_rightly() : copy_wrongly();
  putchar(copy[0]);
  free(copy);
}
