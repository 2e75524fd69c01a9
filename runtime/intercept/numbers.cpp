// The functions that parse a number. They read up to the first character that is no part of it.
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

template <class Parser, class... Base>
auto parse(Caller caller, Parser& parser, Text text, Text* end, Base... base) {
  Text stop = text;  // A bad base leaves it alone.
  const auto number = parser(text, &stop, base...);
  if (end != nullptr) *end = stop;
  if (const Call call(caller); call.is_checked()) {
    call.reads(text, stop - text + 1);
    call.writes(end);
  }
  return number;
}

}  // namespace

#define VIEWSAN_PARSES_INTEGER(Type, name)                   \
  VIEWSAN_WRAP(Type, name, Text text, Text* end, int base) { \
    return parse(Caller(), real, text, end, base);           \
  }
#define VIEWSAN_PARSES_REAL(Type, name) \
  VIEWSAN_WRAP(Type, name, Text text, Text* end) { return parse(Caller(), real, text, end); }

VIEWSAN_PARSES_INTEGER(long, strtol)
VIEWSAN_ALIAS(strtoll, strtol);
VIEWSAN_ALIAS(strtoimax, strtol);
VIEWSAN_PARSES_INTEGER(unsigned long, strtoul)
VIEWSAN_ALIAS(strtoull, strtoul);
VIEWSAN_ALIAS(strtoumax, strtoul);
VIEWSAN_PARSES_REAL(float, strtof)
VIEWSAN_PARSES_REAL(double, strtod)
VIEWSAN_PARSES_REAL(long double, strtold)

VIEWSAN_REPLACE(long, atol, Text text) {
  return parse(Caller(), wrap_strtol::real, text, nullptr, 10);
}
VIEWSAN_ALIAS(atoi, atol);
VIEWSAN_ALIAS(atoll, atol);
VIEWSAN_REPLACE(double, atof, Text text) {
  return parse(Caller(), wrap_strtod::real, text, nullptr);
}

}  // namespace viewsan::rt
