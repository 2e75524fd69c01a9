// The fortified, wide, unlocked and raw forms of a function touch what it does, and no more.
// case: clean -fno-builtin
// case: data-race here env:BROKEN=1 -fno-builtin
// case: data-race here env:BROKEN=1 -O2 -D_FORTIFY_SOURCE=2
// case: clean env:BROKEN=1 env:BEYOND=1 -fno-builtin
#include "../support/scenario.h"

#include <fcntl.h>
#include <locale.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <wchar.h>

static const char* volatile other = "1234567";
static const wchar_t* volatile other_wide = L"1234567";
static volatile size_t three = 3;
static int zeros;
static FILE *stream, *letters, *wide_stream;

__attribute__((constructor)) static void open_files(void) {
  zeros = open("/dev/zero", O_RDWR);
  stream = fdopen(zeros, "r+");
  letters = fmemopen("abcdef", 6, "r");
  wide_stream = fopen("/dev/null", "w");
}

// `call` touches `text` up to the index `last`. The other thread stores what is there already.
#define TOUCHES_IN(Char, digits, id, last, call)                   \
  static Char text_##id[16] = digits;                              \
  CONFLICT(id, const int at = last + (getenv("BEYOND") != NULL);   \
           ((volatile Char*)text_##id)[at] = (Char[16]){digits}[at], \
           Char* text = text_##id; KEEP(call))
#define TOUCHES(id, last, call) TOUCHES_IN(char, "1234567", id, last, call)
#define TOUCHES_WIDE(id, last, call) TOUCHES_IN(wchar_t, L"1234567", id, last, call)

// clang-format off
TOUCHES(explicit_bzero, 2, (explicit_bzero(text, three), 0))  // HERE
TOUCHES(strncat, 10, strncat(text, other, three))  // HERE
TOUCHES(mempcpy, 2, mempcpy(text, other, three))  // HERE
TOUCHES(stpncpy, 2, stpncpy(text, other, three))  // HERE
TOUCHES(strxfrm, 7, strxfrm(text, other, 16))  // HERE
TOUCHES(strerror_r, 2, strerror_r(9001, text, three))  // HERE
TOUCHES(strtol_l, 7, strtol_l(text, NULL, 10, newlocale(LC_ALL_MASK, "C", NULL)))  // HERE
TOUCHES(fread_unlocked, 2, (fread_unlocked)(text, 1, three, stream))  // HERE
TOUCHES(fgets_unlocked, 2, fgets_unlocked(text, three, letters))  // HERE
TOUCHES(pread64, 2, pread64(zeros, text, three, 0))  // HERE
TOUCHES(sscanf_numbered, 2, sscanf("1 ab", "%2$d %1$s", text, &(int){0}))  // HERE
TOUCHES(wcstombs, 7, wcstombs(text, other_wide, three * 3))  // HERE
TOUCHES(wcsrtombs, 2, wcsrtombs(text, &(const wchar_t*){other_wide}, three, NULL))  // HERE
TOUCHES(raw_read, 2, syscall(SYS_read, zeros, text, 3))  // HERE
TOUCHES(raw_writev, 2, syscall(SYS_writev, zeros, &(struct iovec){text, 3}, 1))  // HERE
TOUCHES(raw_getrandom, 2, syscall(SYS_getrandom, text, 3, 0))  // HERE
TOUCHES(missing_path, 7, access(text, F_OK))  // HERE
TOUCHES_WIDE(wcsnlen, 2, wcsnlen(text, three))  // HERE
TOUCHES_WIDE(wcscmp, 2, wcscmp(text, L"12x"))  // HERE
TOUCHES_WIDE(wcschr, 4, wcschr(text, L'5'))  // HERE
TOUCHES_WIDE(wcsstr, 3, wcsstr(text, L"34"))  // HERE
TOUCHES_WIDE(wcscpy, 7, wcscpy(text, other_wide))  // HERE
TOUCHES_WIDE(wcsncat, 10, wcsncat(text, other_wide, three))  // HERE
TOUCHES_WIDE(wcstok, 2, wcstok(text, L"3", &(wchar_t*){0}))  // HERE
TOUCHES_WIDE(wmemset, 2, wmemset(text, 0, three))  // HERE
TOUCHES_WIDE(wmemchr, 1, wmemchr(text, L'2', three))  // HERE
TOUCHES_WIDE(wcstol, 7, wcstol(text, NULL, 10))  // HERE
TOUCHES_WIDE(mbstowcs, 2, mbstowcs(text, other, three))  // HERE
TOUCHES_WIDE(swprintf, 3, swprintf(text, 16, L"%zu", three * 100))  // HERE
TOUCHES_WIDE(swscanf, 2, swscanf(L"1 ab", L"%*d %ls", text))  // HERE
TOUCHES_WIDE(fwprintf, 2, fwprintf(wide_stream, L"%.3ls", text))  // HERE
TOUCHES_WIDE(printf_wide, 7, fprintf(stream, "%ls", text))  // HERE
TOUCHES_WIDE(wcsftime, 4, wcsftime(text, 16, L"%Y", &(struct tm){0}))  // HERE
