// The memory that the functions of <string.h> and <wchar.h> read and write. A function that stops
// early is taken to have read only as far as it needed.
#include <cctype>

#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

using Wide = const wchar_t*;

constexpr Size kNoLimit = ~Size{0};

long distance(Memory from, Memory to) { return static_cast<Text>(to) - static_cast<Text>(from); }

void copied(const Call& call, Memory to, Memory from, long size) {
  call.reads(from, size);
  call.writes(to, size);
}

void copied_text(const Call& call, Text to, Text from) {
  call.reads_text(from);
  call.writes_text(to);
}

void appended(const Call& call, Text to, Text from, Size limit) {
  const auto added = static_cast<long>(strnlen(from, limit));
  const long kept = static_cast<long>(strlen(to)) - added;
  call.reads(to, kept);
  call.reads_text(from, limit);
  call.writes(to + kept, added + 1);
}

void compared(const Call& call, Text one, Text other, Size limit, bool ignoring_case = false) {
  const auto fold = [&](u8 letter) { return ignoring_case ? std::tolower(letter) : letter; };
  Size same = 0;
  while (same < limit && one[same] != 0 && fold(one[same]) == fold(other[same])) ++same;
  call.reads(one, static_cast<long>(std::min(same + 1, limit)));
  call.reads(other, static_cast<long>(std::min(same + 1, limit)));
}

void searched_text(const Call& call, Text text, Text found, long match_size = 1) {
  found != nullptr ? call.reads(text, distance(text, found) + match_size) : call.reads_text(text);
}

long wide_size(Wide text) { return static_cast<long>((wcslen(text) + 1) * sizeof *text); }

}  // namespace

// The pass checks the program's own block copies inline, and the back end may then call these.
// Nothing is checked twice, because such a call has no entry in the call stack.
#define VIEWSAN_COPIES(name)                                                     \
  VIEWSAN_ACCESSES(name, Memory /*result*/, Memory to, Memory from, long size) { \
    copied(call, to, from, size);                                                \
  }
#define VIEWSAN_COPIES_TEXT(name) \
  VIEWSAN_ACCESSES(name, Text /*result*/, Text to, Text from) { copied_text(call, to, from); }
#define VIEWSAN_COPIES_PADDED(name)                                        \
  VIEWSAN_ACCESSES(name, Text /*result*/, Text to, Text from, long size) { \
    call.reads_text(from, size);                                           \
    call.writes(to, size);                                                 \
  }
#define VIEWSAN_FILLS(name)                                                        \
  VIEWSAN_ACCESSES(name, Memory /*result*/, Memory to, int /*value*/, long size) { \
    call.writes(to, size);                                                         \
  }
#define VIEWSAN_ZEROES(name) \
  VIEWSAN_ACCESSES(name, Word /*nothing*/, Memory to, long size) { call.writes(to, size); }
#define VIEWSAN_COMPARES(name)                                                  \
  VIEWSAN_ACCESSES(name, int /*result*/, Memory one, Memory other, long size) { \
    call.reads(one, size);                                                      \
    call.reads(other, size);                                                    \
  }
#define VIEWSAN_SPANS(name)                                  \
  VIEWSAN_ACCESSES(name, long length, Text text, Text set) { \
    call.reads(text, length + 1);                            \
    call.reads_text(set);                                    \
  }
#define VIEWSAN_FINDS_TEXT(name)                                         \
  VIEWSAN_ACCESSES(name, Text found, Text text, Text wanted) {           \
    searched_text(call, text, found, static_cast<long>(strlen(wanted))); \
    call.reads_text(wanted);                                             \
  }

VIEWSAN_COPIES(memcpy)
VIEWSAN_COPIES(memmove)
VIEWSAN_COPIES(mempcpy)
VIEWSAN_COPIES(__memcpy_chk)
VIEWSAN_COPIES(__memmove_chk)
VIEWSAN_COPIES_TEXT(strcpy)
VIEWSAN_COPIES_TEXT(stpcpy)
VIEWSAN_COPIES_TEXT(__strcpy_chk)
VIEWSAN_COPIES_TEXT(__stpcpy_chk)
VIEWSAN_COPIES_PADDED(strncpy)
VIEWSAN_COPIES_PADDED(stpncpy)
VIEWSAN_COPIES_PADDED(__strncpy_chk)
VIEWSAN_FILLS(memset)
VIEWSAN_FILLS(__memset_chk)
VIEWSAN_ZEROES(bzero)
VIEWSAN_ZEROES(explicit_bzero)
VIEWSAN_COMPARES(memcmp)
VIEWSAN_COMPARES(bcmp)
VIEWSAN_SPANS(strspn)
VIEWSAN_SPANS(strcspn)
VIEWSAN_FINDS_TEXT(strstr)
VIEWSAN_FINDS_TEXT(strcasestr)

VIEWSAN_ACCESSES(bcopy, Word /*nothing*/, Memory from, Memory to, long size) {
  copied(call, to, from, size);
}
VIEWSAN_ACCESSES(memccpy, Memory end, Memory to, Memory from, int /*stop*/, long size) {
  copied(call, to, from, end != nullptr ? distance(to, end) : size);
}
VIEWSAN_ACCESSES(strcat, Text to, Text /*to*/, Text from) { appended(call, to, from, kNoLimit); }
VIEWSAN_ACCESSES(__strcat_chk, Text to, Text /*to*/, Text from) {
  appended(call, to, from, kNoLimit);
}
VIEWSAN_ACCESSES(strncat, Text to, Text /*to*/, Text from, Size limit) {
  appended(call, to, from, limit);
}
VIEWSAN_ACCESSES(strdup, Text copy, Text text) { copied_text(call, copy, text); }
VIEWSAN_ACCESSES(strndup, Text copy, Text text, Size limit) {
  call.reads_text(text, limit);
  call.writes_text(copy);
}

VIEWSAN_ACCESSES(strlen, long length, Text text) { call.reads(text, length + 1); }
VIEWSAN_ACCESSES(strnlen, Size length, Text text, Size limit) {
  call.reads(text, static_cast<long>(std::min(length + 1, limit)));
}

VIEWSAN_ACCESSES(strcmp, int /*order*/, Text one, Text other) {
  compared(call, one, other, kNoLimit);
}
VIEWSAN_ACCESSES(strcoll, int /*order*/, Text one, Text other) {
  compared(call, one, other, kNoLimit);
}
VIEWSAN_ACCESSES(strncmp, int /*order*/, Text one, Text other, Size limit) {
  compared(call, one, other, limit);
}
VIEWSAN_ACCESSES(strcasecmp, int /*order*/, Text one, Text other) {
  compared(call, one, other, kNoLimit, true);
}
VIEWSAN_ACCESSES(strncasecmp, int /*order*/, Text one, Text other, Size limit) {
  compared(call, one, other, limit, true);
}

VIEWSAN_ACCESSES(strchr, Text found, Text text) { searched_text(call, text, found); }
VIEWSAN_ACCESSES(strchrnul, Text found, Text text) { searched_text(call, text, found); }
VIEWSAN_ACCESSES(strrchr, Text /*found*/, Text text) { call.reads_text(text); }
VIEWSAN_ACCESSES(strpbrk, Text found, Text text, Text set) {
  searched_text(call, text, found);
  call.reads_text(set);
}
VIEWSAN_ACCESSES(memchr, Memory found, Memory start, int /*wanted*/, long size) {
  call.reads(start, found != nullptr ? distance(start, found) + 1 : size);
}
VIEWSAN_ACCESSES(memrchr, Memory found, Text start, int /*wanted*/, long size) {
  const Memory first = found != nullptr ? found : start;
  call.reads(first, distance(first, start + size));
}
VIEWSAN_ACCESSES(memmem, Memory found, Memory start, long size, Memory wanted, long wanted_size) {
  call.reads(start, found != nullptr ? distance(start, found) + wanted_size : size);
  call.reads(wanted, wanted_size);
}

// The token's terminator was there already unless more text follows.
VIEWSAN_ACCESSES(strtok, Text token) { call.reads_text(token); }
VIEWSAN_ACCESSES(strtok_r, Text token, Text /*text*/, Text /*separators*/, const Text* rest) {
  call.reads_text(token);
  call.writes(rest);
  if (token != nullptr && *rest != token + strlen(token)) call.writes(token + strlen(token));
}
VIEWSAN_ACCESSES(strsep, Text token, const Text* rest) {
  call.reads_text(token);
  call.writes(rest);
  if (token != nullptr && *rest != nullptr) call.writes(*rest - 1);
}

VIEWSAN_ACCESSES(wcslen, long length, Wide text) { call.reads(text, (length + 1) * 4); }
VIEWSAN_ACCESSES(wcscpy, Wide to, Wide /*to*/, Wide from) {
  copied(call, to, from, wide_size(from));
}
VIEWSAN_ACCESSES(wmemcpy, Wide to, Wide /*to*/, Wide from, long count) {
  copied(call, to, from, count * 4);
}
VIEWSAN_ACCESSES(wmemmove, Wide to, Wide /*to*/, Wide from, long count) {
  copied(call, to, from, count * 4);
}
VIEWSAN_ACCESSES(wmemset, Wide to, Wide /*to*/, int /*value*/, long count) {
  call.writes(to, count * 4);
}
VIEWSAN_ACCESSES(wmemcmp, int /*order*/, Wide one, Wide other, long count) {
  call.reads(one, count * 4);
  call.reads(other, count * 4);
}

}  // namespace viewsan::rt
