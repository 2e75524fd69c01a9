// The functions that parse a number. They read up to the first character that is no part of it.
#include "intercept/table.hpp"

namespace viewsan::rt {
namespace {

template <class Parser, class Char>
auto parse(Caller caller, Parser& parser, const Char* text, const Char** end, Word base_or_locale,
           Word locale) {
  const Char* stop = text;  // A bad base leaves it alone.
  const auto number = parser(text, &stop, base_or_locale, locale);
  if (end != nullptr) *end = stop;
  if (const Call call(caller); call.is_checked()) {
    call.reads(text, (stop - text + 1) * sizeof(Char));
    call.writes(end);
  }
  return number;
}

}  // namespace

#define VIEWSAN_PARSES_FROM(String, Type, name)                        \
  VIEWSAN_WRAP(Type, name, String text, String* end, Word c, Word d) { \
    return parse(Caller(), real, text, end, c, d);                     \
  }
#define VIEWSAN_PARSES(standard, suffix, Type)             \
  VIEWSAN_PARSES_FROM(Text, Type, standard##strto##suffix) \
  VIEWSAN_PARSES_FROM(Wide, Type, standard##wcsto##suffix)
#define VIEWSAN_PARSES_ALIKE(standard, suffix, original)             \
  VIEWSAN_ALIAS(standard##strto##suffix, standard##strto##original); \
  VIEWSAN_ALIAS(standard##wcsto##suffix, standard##wcsto##original);

#define VIEWSAN_PARSES_INTEGERS(standard)   \
  VIEWSAN_PARSES(standard, l, Word)         \
  VIEWSAN_PARSES(standard, ul, Word)        \
  VIEWSAN_PARSES(standard, l_l, Word)       \
  VIEWSAN_PARSES(standard, ul_l, Word)      \
  VIEWSAN_PARSES_ALIKE(standard, ll, l)     \
  VIEWSAN_PARSES_ALIKE(standard, ull, ul)   \
  VIEWSAN_PARSES_ALIKE(standard, imax, l)   \
  VIEWSAN_PARSES_ALIKE(standard, umax, ul)  \
  VIEWSAN_PARSES_ALIKE(standard, ll_l, l_l) \
  VIEWSAN_PARSES_ALIKE(standard, ull_l, ul_l)
#define VIEWSAN_PARSES_REALS(locale)              \
  VIEWSAN_PARSES(, f##locale, float)              \
  VIEWSAN_PARSES(, d##locale, double)             \
  VIEWSAN_PARSES(, ld##locale, long double)       \
  VIEWSAN_PARSES(, f128##locale, __float128)      \
  VIEWSAN_PARSES_ALIKE(, f32##locale, f##locale)  \
  VIEWSAN_PARSES_ALIKE(, f64##locale, d##locale)  \
  VIEWSAN_PARSES_ALIKE(, f32x##locale, d##locale) \
  VIEWSAN_PARSES_ALIKE(, f64x##locale, ld##locale)

VIEWSAN_PARSES_INTEGERS()
VIEWSAN_PARSES_INTEGERS(__isoc23_)
VIEWSAN_PARSES_ALIKE(, q, l)
VIEWSAN_PARSES_ALIKE(, uq, ul)
VIEWSAN_PARSES_REALS()
VIEWSAN_PARSES_REALS(_l)

VIEWSAN_REPLACE(Word, atol, Text text) {
  return parse(Caller(), wrap_strtol::real, text, static_cast<Text*>(nullptr), 10, 0);
}
VIEWSAN_ALIAS(atoi, atol);
VIEWSAN_ALIAS(atoll, atol);
VIEWSAN_REPLACE(double, atof, Text text) {
  return parse(Caller(), wrap_strtod::real, text, static_cast<Text*>(nullptr), 0, 0);
}

}  // namespace viewsan::rt
