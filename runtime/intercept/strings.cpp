// The memory that the functions of <string.h> and their wide twins read and write. A function that
// stops early is taken to have read only as far as it needed.
#include <cctype>
#include <climits>
#include <cwctype>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

long distance(Memory from, Memory to) { return static_cast<Text>(to) - static_cast<Text>(from); }

Size length_of(Text text, Size limit = kNoLimit) { return strnlen(text, limit); }
Size length_of(Wide text, Size limit = kNoLimit) {
  return limit == kNoLimit ? wcslen(text) : wcsnlen(text, limit);
}
int lower(char letter) { return std::tolower(static_cast<u8>(letter)); }
int lower(wchar_t letter) { return static_cast<int>(std::towlower(letter)); }

// A count that has gone below zero is a very large one.
template <class Char>
long bytes_in(Size count) {
  return static_cast<long>(std::min<Size>(count, LONG_MAX / sizeof(Char)) * sizeof(Char));
}

template <class Char>
void reads(const Call& call, const Char* start, Size count) {
  call.reads(start, bytes_in<Char>(count));
}
template <class Char>
void writes(const Call& call, const Char* start, Size count) {
  call.writes(start, bytes_in<Char>(count));
}

template <class Char>
void copied(const Call& call, const Char* to, const Char* from, Size count) {
  reads(call, from, count);
  writes(call, to, count);
}

template <class Char>
void appended(const Call& call, const Char* to, const Char* from, Size limit) {
  const Size added = length_of(from, limit);
  const Size kept = length_of(to);
  reads(call, to, kept);
  call.reads_text(from, limit);
  writes(call, to + kept, added + 1);
}

// `strlcpy` and `strlcat` return the length that they would have made.
template <class Char>
void copied_within(const Call& call, Size wanted, const Char* to, const Char* from, Size room) {
  const Size kept = wanted - length_of(from);
  reads(call, to, kept);
  call.reads_text(from);
  if (kept < room) writes(call, to + kept, std::min(wanted + 1, room) - kept);
}

template <class Char>
void compared(const Call& call, const Char* one, const Char* other, Size limit,
              bool ignoring_case = false) {
  const auto fold = [&](Char letter) { return ignoring_case ? lower(letter) : letter; };
  Size same = 0;
  while (same < limit && one[same] != 0 && fold(one[same]) == fold(other[same])) ++same;
  reads(call, one, std::min(same + 1, limit));
  reads(call, other, std::min(same + 1, limit));
}

template <class Char>
void searched_text(const Call& call, const Char* text, const Char* found, Size match_length = 1) {
  found != nullptr ? reads(call, text, found - text + match_length) : call.reads_text(text);
}

// The token's terminator was there already unless more text follows.
template <class Char>
void split(const Call& call, const Char* token, const Char* separators, const Char* const* rest) {
  call.reads_text(token);
  call.reads_text(separators);
  call.writes(rest);
  if (token == nullptr) return;
  const Char* end = token + length_of(token);
  if (*rest != nullptr && *rest != end) call.writes(end);
}

}  // namespace

// A row for a call whose arguments tell what it will write, so that a stray write is reported
// before it is made.
#define VIEWSAN_WILL_ACCESS(name, ...) \
  VIEWSAN_ROW(name, if (call.is_checked()) apply_row(row, call, a, b, c, d, e, f), , __VA_ARGS__)

#define VIEWSAN_BLOCK_FUNCTIONS(mem, String)                                                       \
  VIEWSAN_WILL_ACCESS(mem##cpy, String to, String from, Size count) {                              \
    copied(call, to, from, count);                                                                 \
  }                                                                                                \
  VIEWSAN_FORMS(mem##cpy, __##mem##cpy_chk, mem##move, __##mem##move_chk, mem##pcpy,               \
                __##mem##pcpy_chk)                                                                 \
  VIEWSAN_WILL_ACCESS(mem##set, String to, int /*value*/, Size count) { writes(call, to, count); } \
  VIEWSAN_FORMS(mem##set, __##mem##set_chk)                                                        \
  VIEWSAN_ACCESSES(mem##cmp, int /*order*/, String one, String other, Size count) {                \
    reads(call, one, count);                                                                       \
    reads(call, other, count);                                                                     \
  }                                                                                                \
  VIEWSAN_ACCESSES(mem##chr, String found, String start, int /*wanted*/, Size count) {             \
    reads(call, start, found != nullptr ? found - start + 1 : count);                              \
  }

#define VIEWSAN_COPYING_FUNCTIONS(str, stp, String)                                             \
  VIEWSAN_WILL_ACCESS(str##cpy, String to, String from) {                                       \
    copied(call, to, from, length_of(from) + 1);                                                \
  }                                                                                             \
  VIEWSAN_FORMS(str##cpy, __##str##cpy_chk, stp##cpy, __##stp##cpy_chk)                         \
  VIEWSAN_WILL_ACCESS(str##ncpy, String to, String from, Size count) {                          \
    call.reads_text(from, count);                                                               \
    writes(call, to, count);                                                                    \
  }                                                                                             \
  VIEWSAN_FORMS(str##ncpy, __##str##ncpy_chk, stp##ncpy, __##stp##ncpy_chk)                     \
  VIEWSAN_WILL_ACCESS(str##cat, String to, String from) { appended(call, to, from, kNoLimit); } \
  VIEWSAN_FORMS(str##cat, __##str##cat_chk)                                                     \
  VIEWSAN_WILL_ACCESS(str##ncat, String to, String from, Size limit) {                          \
    appended(call, to, from, limit);                                                            \
  }                                                                                             \
  VIEWSAN_FORMS(str##ncat, __##str##ncat_chk)                                                   \
  VIEWSAN_ACCESSES(__##str##lcpy_chk, Size wanted, String to, String from, Size room) {         \
    copied_within(call, wanted, to, from, room);                                                \
  }                                                                                             \
  VIEWSAN_FORMS(__##str##lcpy_chk, __##str##lcat_chk)                                           \
  VIEWSAN_ACCESSES(str##dup, String copy, String text) {                                        \
    copied(call, copy, text, length_of(text) + 1);                                              \
  }                                                                                             \
  VIEWSAN_ACCESSES(str##xfrm, Size length, String to, String from, Size room) {                 \
    call.reads_text(from);                                                                      \
    if (length < room) writes(call, to, length + 1);                                            \
  }                                                                                             \
  VIEWSAN_FORMS(str##xfrm, str##xfrm_l, __##str##xfrm_l)

#define VIEWSAN_COMPARING_FUNCTIONS(str, String)                                         \
  VIEWSAN_ACCESSES(str##cmp, int /*order*/, String one, String other) {                  \
    compared(call, one, other, kNoLimit);                                                \
  }                                                                                      \
  VIEWSAN_FORMS(str##cmp, str##coll, str##coll_l, __##str##coll_l)                       \
  VIEWSAN_ACCESSES(str##ncmp, int /*order*/, String one, String other, Size limit) {     \
    compared(call, one, other, limit);                                                   \
  }                                                                                      \
  VIEWSAN_ACCESSES(str##casecmp, int /*order*/, String one, String other) {              \
    compared(call, one, other, kNoLimit, true);                                          \
  }                                                                                      \
  VIEWSAN_FORMS(str##casecmp, str##casecmp_l)                                            \
  VIEWSAN_ACCESSES(str##ncasecmp, int /*order*/, String one, String other, Size limit) { \
    compared(call, one, other, limit, true);                                             \
  }                                                                                      \
  VIEWSAN_FORMS(str##ncasecmp, str##ncasecmp_l)

#define VIEWSAN_SEARCHING_FUNCTIONS(prefix, String)                                              \
  VIEWSAN_ACCESSES(prefix##len, Size length, String text) { reads(call, text, length + 1); }     \
  VIEWSAN_ACCESSES(prefix##nlen, Size length, String text, Size limit) {                         \
    reads(call, text, std::min(length + 1, limit));                                              \
  }                                                                                              \
  VIEWSAN_ACCESSES(prefix##chr, String found, String text) { searched_text(call, text, found); } \
  VIEWSAN_FORMS(prefix##chr, prefix##chrnul)                                                     \
  VIEWSAN_ACCESSES(prefix##rchr, Word /*found*/, String text) { call.reads_text(text); }         \
  VIEWSAN_ACCESSES(prefix##pbrk, String found, String text, String set) {                        \
    searched_text(call, text, found);                                                            \
    call.reads_text(set);                                                                        \
  }                                                                                              \
  VIEWSAN_ACCESSES(prefix##spn, Size length, String text, String set) {                          \
    reads(call, text, length + 1);                                                               \
    call.reads_text(set);                                                                        \
  }                                                                                              \
  VIEWSAN_FORMS(prefix##spn, prefix##cspn)                                                       \
  VIEWSAN_ACCESSES(prefix##str, String found, String text, String wanted) {                      \
    searched_text(call, text, found, length_of(wanted));                                         \
    call.reads_text(wanted);                                                                     \
  }

VIEWSAN_BLOCK_FUNCTIONS(mem, Text)
VIEWSAN_BLOCK_FUNCTIONS(wmem, Wide)
VIEWSAN_COPYING_FUNCTIONS(str, stp, Text)
VIEWSAN_COPYING_FUNCTIONS(wcs, wcp, Wide)
VIEWSAN_COMPARING_FUNCTIONS(str, Text)
VIEWSAN_COMPARING_FUNCTIONS(wcs, Wide)
VIEWSAN_SEARCHING_FUNCTIONS(str, Text)
VIEWSAN_SEARCHING_FUNCTIONS(wcs, Wide)

VIEWSAN_FORMS(memcpy, __mempcpy)
VIEWSAN_FORMS(memcmp, bcmp, __memcmpeq)
VIEWSAN_FORMS(strcpy, __stpcpy)
VIEWSAN_FORMS(strdup, __strdup)
VIEWSAN_FORMS(strcmp, strverscmp)
VIEWSAN_FORMS(strchr, index, rawmemchr)
VIEWSAN_FORMS(strrchr, rindex)
VIEWSAN_FORMS(strstr, strcasestr)
VIEWSAN_FORMS(wcsstr, wcswcs)

// With an older glibc, these names would make a program's configuration believe that it has them.
#if __GLIBC_PREREQ(2, 38)
VIEWSAN_FORMS(__strlcpy_chk, strlcpy, strlcat)
VIEWSAN_FORMS(__wcslcpy_chk, wcslcpy, wcslcat)
#endif

VIEWSAN_WILL_ACCESS(bzero, Memory to, long size) { call.writes(to, size); }
VIEWSAN_FORMS(bzero, __bzero, explicit_bzero, __explicit_bzero_chk, memfrob)
VIEWSAN_TOUCHES(bcopy, always, in(a, c), out(b, c))
VIEWSAN_TOUCHES(swab, always, in(a, c & ~1UL), out(b, c & ~1UL))
VIEWSAN_ACCESSES(memccpy, Text end, Text to, Text from, int /*stop*/, Size size) {
  copied(call, to, from, end != nullptr ? end - to : size);
}
VIEWSAN_TOUCHES(strndup, always, in_text(a, b), out_text(result))
VIEWSAN_FORMS(strndup, __strndup)

VIEWSAN_ACCESSES(memrchr, Memory found, Text start, int /*wanted*/, long size) {
  const Memory first = found != nullptr ? found : start;
  call.reads(first, distance(first, start + size));
}
VIEWSAN_ACCESSES(memmem, Memory found, Memory start, long size, Memory wanted, long wanted_size) {
  call.reads(start, found != nullptr ? distance(start, found) + wanted_size : size);
  call.reads(wanted, wanted_size);
}

VIEWSAN_ACCESSES(strtok_r, Text token, Text /*text*/, Text separators, const Text* rest) {
  split(call, token, separators, rest);
}
VIEWSAN_FORMS(strtok_r, __strtok_r)
VIEWSAN_ACCESSES(wcstok, Wide token, Wide /*text*/, Wide separators, const Wide* rest) {
  split(call, token, separators, rest);
}
VIEWSAN_ACCESSES(strsep, Text token, const Text* rest, Text separators) {
  split(call, token, separators, rest);
}
VIEWSAN_TOUCHES(strtok, always, out(HiddenState::strtok), in_text(result), in_text(b))

// The GNU form fills the buffer only when it has no constant text for the error.
VIEWSAN_TOUCHES(strerror_r, always, only_if(result == b, out_text(b, c)))
VIEWSAN_TOUCHES(__xpg_strerror_r, always, out_text(b, c))

}  // namespace viewsan::rt

void* __viewsan_memcpy(void* to, const void* from, std::size_t size) {
  return reinterpret_cast<decltype(&memcpy)>(viewsan::rt::wrap_memcpy::real.get())(to, from, size);
}
void* __viewsan_memmove(void* to, const void* from, std::size_t size) {
  return reinterpret_cast<decltype(&memmove)>(viewsan::rt::wrap_memmove::real.get())(to, from,
                                                                                     size);
}
void* __viewsan_memset(void* to, int byte, std::size_t size) {
  return reinterpret_cast<decltype(&memset)>(viewsan::rt::wrap_memset::real.get())(to, byte, size);
}
