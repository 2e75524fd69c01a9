// glibc's `parse_printf_format` does not give precisions, without which `%.*s` would be overread.
#include "intercept/formats.hpp"

namespace viewsan::rt {
namespace {

bool is_one_of(char letter, Text set) {
  while (*set != 0 && *set != letter) ++set;
  return *set != 0;
}

bool skip(Text& cursor, char letter) { return *cursor == letter && ++cursor != nullptr; }

long take_number(Text& cursor) {
  long number = 0;
  while (*cursor >= '0' && *cursor <= '9')
    number = std::min((number * 10) + (*cursor++ - '0'), 1L << 40);
  return number;
}

// Moves past the next `%` that starts a conversion.
bool next_conversion(Text& cursor) {
  while (*cursor != 0) {
    if (*cursor++ == '%' && !skip(cursor, '%')) return true;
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

}  // namespace

void check_printf_arguments(const Call& call, Text format, va_list arguments) {
  call.reads_text(format);
  for (Text cursor = format; cursor != nullptr && next_conversion(cursor); ++cursor) {
    while (is_one_of(*cursor, "-+ #0'I")) ++cursor;
    if (skip(cursor, '*')) va_arg(arguments, int);
    take_number(cursor);
    long precision = -1;
    if (skip(cursor, '.'))
      precision = skip(cursor, '*') ? va_arg(arguments, int) : take_number(cursor);
    const long length = take_length(cursor);
    if (is_one_of(*cursor, "aAeEfFgG")) {
      length == 16 ? static_cast<void>(va_arg(arguments, long double))
                   : static_cast<void>(va_arg(arguments, double));
    } else if (is_one_of(*cursor, "diouxXbBcCpsSn")) {
      const auto* argument = va_arg(arguments, Text);
      if (*cursor == 's' && length == 4)
        call.reads_text(argument, precision < 0 ? ~Size{0} : precision);
      if (*cursor == 'n') call.writes(argument, std::min(length, 8L));
    } else if (*cursor != 'm') {
      return;
    }
  }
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
