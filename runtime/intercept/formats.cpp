// glibc's `parse_printf_format` does not give precisions, without which `%.*s` would be overread.
#include "intercept/formats.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

namespace viewsan::rt {
namespace {

bool is_one_of(int letter, Text set) {
  while (*set != 0 && *set != letter) ++set;
  return *set != 0;
}

template <class Char>
bool skip(const Char*& cursor, char letter) {
  if (*cursor != letter) return false;
  ++cursor;
  return true;
}

template <class Char>
long take_number(const Char*& cursor) {
  long number = 0;
  while (*cursor >= '0' && *cursor <= '9')
    number = std::min((number * 10) + (*cursor++ - '0'), 1L << 40);
  return number;
}

// Moves past the next `%` that starts a conversion.
template <class Char>
bool next_conversion(const Char*& cursor) {
  while (*cursor != 0) {
    const Char letter = *cursor++;
    if (letter == '%' && !skip(cursor, '%')) return true;
  }
  return false;
}

// The size of the integer that the modifier names; 16 stands for `L`.
template <class Char>
long take_length(const Char*& cursor) {
  if (skip(cursor, 'h')) return skip(cursor, 'h') ? 1 : 2;
  if (skip(cursor, 'L')) return 16;
  if (skip(cursor, 'w')) {
    const bool is_fast = skip(cursor, 'f');
    const long size = take_number(cursor) / 8;
    return is_fast && size > 1 ? 8 : size;
  }
  if (!is_one_of(*cursor, "lqjzZt")) return 4;
  while (is_one_of(*cursor, "lqjzZt")) ++cursor;
  return 8;
}

// The `N` of `N$`, or zero.
template <class Char>
long take_position(const Char*& cursor) {
  const Char* ahead = cursor;
  const long position = take_number(ahead);
  if (!skip(ahead, '$')) return 0;
  cursor = ahead;
  return position;
}

// Arguments are numbered from 1, in their order or by `N$`. Zero is no argument.
struct Conversion {
  int letter;
  long length;
  long precision;
  long argument;
  long precision_argument;
};

template <class Char, class Visit>
void for_each_printf_conversion(const Char* cursor, Visit visit) {
  long taken = 0;
  const auto or_next = [&](long position) { return position != 0 ? position : ++taken; };
  for (; next_conversion(cursor); ++cursor) {
    const long position = take_position(cursor);
    Conversion conversion{0, 0, -1, 0, 0};
    while (is_one_of(*cursor, "-+ #0'I")) ++cursor;
    skip(cursor, '*') ? or_next(take_position(cursor)) : take_number(cursor);
    if (skip(cursor, '.')) {
      if (skip(cursor, '*')) conversion.precision_argument = or_next(take_position(cursor));
      conversion.precision = take_number(cursor);
    }
    conversion.length = take_length(cursor);
    conversion.letter = std::char_traits<Char>::to_int_type(*cursor);
    if (*cursor == 'm') continue;
    if (!is_one_of(*cursor, "aAeEfFgGdiouxXbBcCpsSn")) return;
    conversion.argument = or_next(position);
    visit(conversion);
  }
}

// The integers and pointers among the leading arguments of a `printf` call.
class PrintfArguments {
 public:
  template <class Char>
  PrintfArguments(const Char* format, va_list arguments) {
    u64 reals = 0;
    u64 long_reals = 0;
    for_each_printf_conversion(format, [&](const Conversion& each) {
      count_ = std::min(std::max({count_, each.argument, each.precision_argument}), kMost);
      if (each.argument > kMost || !is_one_of(each.letter, "aAeEfFgG")) return;
      (each.length == 16 ? long_reals : reals) |= u64{1} << each.argument;
    });
    for (long number = 1; number <= count_; ++number) {
      // NOLINTNEXTLINE(bugprone-branch-clone): the types differ.
      if ((long_reals >> number & 1) != 0) {
        va_arg(arguments, long double);
      } else if ((reals >> number & 1) != 0) {
        va_arg(arguments, double);
      } else {
        words_[number] = va_arg(arguments, Word);
      }
    }
  }

  Word operator[](long number) const { return number <= count_ ? words_[number] : 0; }

 private:
  static constexpr long kMost = 63;

  std::array<Word, kMost + 1> words_{};
  long count_ = 0;
};

bool is_wide(int letter, long length) { return length == 8 || letter == 'S' || letter == 'C'; }

// The arguments of `scanf` are all pointers.
Text pointer_numbered(long number, va_list arguments) {
  va_list copy;
  va_copy(copy, arguments);
  Text pointer = nullptr;
  while (number-- > 0) pointer = va_arg(copy, Text);
  va_end(copy);
  return pointer;
}

void stored(const Call& call, Text argument, int letter, long length, long width) {
  const auto* wide = pointer_to<const wchar_t>(address_of(argument));
  if (is_one_of(letter, "sS[")) {
    is_wide(letter, length) ? call.writes_text(wide) : call.writes_text(argument);
  } else if (is_one_of(letter, "cC")) {
    call.writes(argument, std::max(width, 1L) * (is_wide(letter, length) ? sizeof *wide : 1));
  } else {
    call.writes(argument, std::min(length, is_one_of(letter, "diouxXbn") ? 8L : 10L));
  }
}

}  // namespace

// A precision counts what comes out. So where text is converted, fewer characters may be read.
template <class Char>
void check_printf_arguments(const Call& call, const Char* format, va_list arguments) {
  if (format == nullptr) return;
  call.reads_text(format);
  const PrintfArguments words(format, arguments);
  for_each_printf_conversion(format, [&](const Conversion& each) {
    const Word argument = words[each.argument];
    const long precision = each.precision_argument != 0
                               ? static_cast<int>(words[each.precision_argument])
                               : each.precision;
    const Size limit = precision < 0 ? kNoLimit : precision;
    if (each.letter == 'n') call.writes(pointer_to(argument), std::min(each.length, 8L));
    if (!is_one_of(each.letter, "sS")) return;
    if (!is_wide(each.letter, each.length))
      return call.reads_text(pointer_to<char>(argument), limit);
    const bool may_grow = std::is_same_v<Char, char> && limit != kNoLimit;
    call.reads_text(pointer_to<wchar_t>(argument), may_grow ? limit / MB_CUR_MAX : limit);
  });
}

template <class Char>
void check_scanf_arguments(const Call& call, const Char* format, va_list arguments, int assigned) {
  call.reads_text(format);
  long taken = 0;
  for (const Char* cursor = format; assigned > 0 && next_conversion(cursor); ++cursor) {
    const long position = take_position(cursor);
    const bool discards = skip(cursor, '*');
    const long width = take_number(cursor);
    const bool allocates = skip(cursor, 'm');
    const long length = take_length(cursor);
    const Char letter = *cursor;
    if (!is_one_of(letter, "diouxXbaAeEfFgGpcCsSn[")) return;
    if (skip(cursor, '[')) {
      skip(cursor, '^');
      skip(cursor, ']');
      while (*cursor != ']' && *cursor != 0) ++cursor;
      if (*cursor == 0) return;
    }
    if (discards) continue;
    const Text argument = pointer_numbered(position != 0 ? position : ++taken, arguments);
    if (letter != 'n') --assigned;
    allocates || letter == 'p' ? call.writes(argument, sizeof(void*))
                               : stored(call, argument, letter, length, width);
  }
}

template void check_printf_arguments(const Call&, Text, va_list);
template void check_printf_arguments(const Call&, Wide, va_list);
template void check_scanf_arguments(const Call&, Text, va_list, int);
template void check_scanf_arguments(const Call&, Wide, va_list, int);

}  // namespace viewsan::rt
