// glibc's `parse_printf_format` does not give precisions, without which `%.*s` would be overread.
#include "intercept/formats.hpp"

#include <algorithm>
#include <array>

namespace viewsan::rt {
namespace {

bool is_one_of(char letter, Text set) {
  while (*set != 0 && *set != letter) ++set;
  return *set != 0;
}

bool skip(Text& cursor, char letter) {
  if (*cursor != letter) return false;
  ++cursor;
  return true;
}

long take_number(Text& cursor) {
  long number = 0;
  while (*cursor >= '0' && *cursor <= '9')
    number = std::min((number * 10) + (*cursor++ - '0'), 1L << 40);
  return number;
}

// Moves past the next `%` that starts a conversion.
bool next_conversion(Text& cursor) {
  while (*cursor != 0) {
    const char letter = *cursor++;
    if (letter == '%' && !skip(cursor, '%')) return true;
  }
  return false;
}

// The size of the integer that the modifier names; 16 stands for `L`.
long take_length(Text& cursor) {
  if (skip(cursor, 'h')) return skip(cursor, 'h') ? 1 : 2;
  if (skip(cursor, 'L')) return 16;
  if (!is_one_of(*cursor, "lqjzZt")) return 4;
  while (is_one_of(*cursor, "lqjzZt")) ++cursor;
  return 8;
}

// Arguments are numbered from 1, in their order or by `N$`. Zero is no argument.
struct Conversion {
  char letter;
  long length;
  long precision;
  long argument;
  long precision_argument;
};

template <class Visit>
void for_each_printf_conversion(Text cursor, Visit visit) {
  long taken = 0;
  const auto take_position = [&] {
    Text ahead = cursor;
    const long position = take_number(ahead);
    if (!skip(ahead, '$')) return 0L;
    cursor = ahead;
    return position;
  };
  const auto or_next = [&](long position) { return position != 0 ? position : ++taken; };
  for (; next_conversion(cursor); ++cursor) {
    const long position = take_position();
    Conversion conversion{0, 0, -1, 0, 0};
    while (is_one_of(*cursor, "-+ #0'I")) ++cursor;
    skip(cursor, '*') ? or_next(take_position()) : take_number(cursor);
    if (skip(cursor, '.')) {
      if (skip(cursor, '*')) conversion.precision_argument = or_next(take_position());
      conversion.precision = take_number(cursor);
    }
    conversion.length = take_length(cursor);
    conversion.letter = *cursor;
    if (*cursor == 'm') continue;
    if (!is_one_of(*cursor, "aAeEfFgGdiouxXbBcCpsSn")) return;
    conversion.argument = or_next(position);
    visit(conversion);
  }
}

// The integers and pointers among the leading arguments of a `printf` call.
class PrintfArguments {
 public:
  PrintfArguments(Text format, va_list arguments) {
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

}  // namespace

void check_printf_arguments(const Call& call, Text format, va_list arguments) {
  if (format == nullptr) return;
  call.reads_text(format);
  const PrintfArguments words(format, arguments);
  for_each_printf_conversion(format, [&](const Conversion& each) {
    const auto* argument = pointer_to<const char>(words[each.argument]);
    const long precision = each.precision_argument != 0
                               ? static_cast<int>(words[each.precision_argument])
                               : each.precision;
    if (each.letter == 's' && each.length == 4) {
      call.reads_text(argument, precision < 0 ? ~Size{0} : precision);
    }
    if (each.letter == 'n') call.writes(argument, std::min(each.length, 8L));
  });
}

void check_scanf_arguments(const Call& call, Text format, va_list arguments, int assigned) {
  call.reads_text(format);
  for (Text cursor = format; assigned > 0 && next_conversion(cursor); ++cursor) {
    const bool discards = skip(cursor, '*');
    const long width = take_number(cursor);
    const bool allocates = skip(cursor, 'm');
    const long length = take_length(cursor);
    const char conversion = *cursor;
    if (!is_one_of(conversion, "diouxXaAeEfFgGpcsn[")) return;
    if (skip(cursor, '[')) {
      skip(cursor, '^');
      skip(cursor, ']');
      while (*cursor != ']' && *cursor != 0) ++cursor;
      if (*cursor == 0) return;
    }
    if (discards) continue;
    const auto* argument = va_arg(arguments, Text);
    if (conversion != 'n') --assigned;
    if (allocates || conversion == 'p') {
      call.writes(argument, sizeof(void*));
    } else if (conversion == 's' || conversion == '[') {
      call.writes_text(argument);
    } else if (conversion == 'c') {
      call.writes(argument, std::max(width, 1L));
    } else {
      call.writes(argument,
                  is_one_of(conversion, "diouxXn") ? std::min(length, 8L) : std::min(length, 10L));
    }
  }
}

}  // namespace viewsan::rt
