// What libc reads and writes for the program is checked, up to the last byte and no further.
// case: clean -fno-builtin
// case: data-race here env:BROKEN=1 -fno-builtin
// case: data-race here env:BROKEN=1 -O2 -D_FORTIFY_SOURCE=2
// case: clean env:BROKEN=1 env:BEYOND=1 -fno-builtin
#include "../support/scenario.h"

#include <fcntl.h>
#include <strings.h>
#include <sys/uio.h>
#include <time.h>

static char other[16] = "1234567";
static volatile size_t eight = 8;
static int zeros;
static FILE* stream;

__attribute__((constructor)) static void open_files(void) {
  zeros = open("/dev/zero", O_RDWR);
  stream = fdopen(zeros, "r+");
}

// Stores the byte that is there already.
#define POKE(buffer, last) \
  ((volatile char*)buffer)[last + (getenv("BEYOND") != NULL)] = "1234567\0"[last + (getenv("BEYOND") != NULL)]

// `call` touches `text` up to the index `last`.
#define TOUCHES(id, last, call)                  \
  static char text_##id[16] = "1234567";         \
  CONFLICT(id, POKE(text_##id, last), char* text = text_##id; KEEP(text); KEEP(call))

// clang-format off
TOUCHES(strlen, 7, strlen(text))  // HERE
TOUCHES(strnlen, 2, strnlen(text, 3))  // HERE
TOUCHES(strcmp, 2, strcmp(text, "12x"))  // HERE
TOUCHES(strncmp, 3, strncmp(text, other, 4))  // HERE
TOUCHES(strcasecmp, 7, strcasecmp(text, other))  // HERE
TOUCHES(strchr, 4, strchr(text, '5'))  // HERE
TOUCHES(strrchr, 7, strrchr(text, '5'))  // HERE
TOUCHES(strspn, 2, strspn(text, "21"))  // HERE
TOUCHES(strcspn, 2, strcspn(text, "x3"))  // HERE
TOUCHES(strstr, 3, strstr(text, "34"))  // HERE
TOUCHES(strcpy_from, 7, strcpy((char[16]){0}, text))  // HERE
TOUCHES(strcpy_to, 7, strcpy(text, other))  // HERE
TOUCHES(strncpy, 7, strncpy(text, "1", eight))  // HERE
TOUCHES(strcat, 7, strcat(text, other + 7))  // HERE
TOUCHES(strdup, 7, realloc(strdup(text), eight - 8))  // HERE
TOUCHES(memchr, 1, memchr(text, '2', eight))  // HERE
TOUCHES(memcmp, 7, memcmp(text, other, eight))  // HERE
TOUCHES(memcpy, 7, memcpy(text, other, eight))  // HERE
TOUCHES(memmove, 7, memmove((char[16]){0}, text, eight))  // HERE
TOUCHES(memset, 7, memset(text, 0, eight))  // HERE
TOUCHES(strtol, 7, strtol(text, NULL, 10))  // HERE
TOUCHES(atoi, 7, atoi(text))  // HERE
TOUCHES(strtod, 7, (long)strtod(text, NULL))  // HERE
TOUCHES(printf_text, 7, fprintf(stream, "%f %d %Lf %s", 1.0, 1, 1.0L, text))  // HERE
TOUCHES(printf_precision, 2, fprintf(stream, "%.*s", 3, text))  // HERE
TOUCHES(printf_positional, 7, fprintf(stream, "%2$s %1$d", 3, text))  // HERE
TOUCHES(sprintf, 3, sprintf(text, "%zu", eight * 100))  // HERE
TOUCHES(snprintf, 1, snprintf(text, 2, "%zu", eight * 100))  // HERE
TOUCHES(sscanf_to, 2, sscanf("1 ab", "%*d %s", text))  // HERE
TOUCHES(sscanf_from, 7, sscanf(text, "%d", &(int){0}))  // HERE
TOUCHES(strftime, 4, strftime(text, 16, "%Y", &(struct tm){0}))  // HERE
TOUCHES(fputs, 7, fputs(text, stream))  // HERE
TOUCHES(fwrite, 7, fwrite(text, 2, 4, stream))  // HERE
TOUCHES(fread, 7, fread(text, 4, 2, stream))  // HERE
TOUCHES(write, 7, write(zeros, text, 8))  // HERE
TOUCHES(writev, 7, writev(zeros, &(struct iovec){text, 8}, 1))  // HERE
TOUCHES(read, 7, read(zeros, text, 8))  // HERE
TOUCHES(pread, 7, pread(zeros, text, 8, 0))  // HERE
TOUCHES(readv, 7, readv(zeros, &(struct iovec){text, 8}, 1))  // HERE
