// The mathematical functions that give a part of their result through memory.
#include <cmath>

#include "intercept/rows.hpp"

namespace viewsan::rt {

// Every call of `lgamma` stores a sign that few programs read, and libstdc++'s distributions call
// it. So these stores race only with the program's own accesses to `signgam`.
#define VIEWSAN_FUNCTIONS_OF(Number, suffix)                                      \
  VIEWSAN_WRAP(Number, frexp##suffix, Number number, Word exponent) {             \
    check_touches(Call(Caller()), {out<int>(exponent)});                          \
    return real(number, exponent);                                                \
  }                                                                               \
  VIEWSAN_WRAP(Number, modf##suffix, Number number, Word whole) {                 \
    check_touches(Call(Caller()), {out<Number>(whole)});                          \
    return real(number, whole);                                                   \
  }                                                                               \
  VIEWSAN_WRAP(Number, remquo##suffix, Number one, Number other, Word quotient) { \
    check_touches(Call(Caller()), {out<int>(quotient)});                          \
    return real(one, other, quotient);                                            \
  }                                                                               \
  VIEWSAN_WRAP(void, sincos##suffix, Number angle, Word sine, Word cosine) {      \
    check_touches(Call(Caller()), {out<Number>(sine), out<Number>(cosine)});      \
    real(angle, sine, cosine);                                                    \
  }                                                                               \
  VIEWSAN_WRAP(Number, lgamma##suffix##_r, Number number, Word sign) {            \
    check_touches(Call(Caller()), {out<int>(sign)});                              \
    return real(number, sign);                                                    \
  }                                                                               \
  VIEWSAN_WRAP(Number, lgamma##suffix, Number number) {                           \
    check_touches(Call(Caller()), {guarded_out<int>(address_of(&signgam))});      \
    return real(number);                                                          \
  }

VIEWSAN_FUNCTIONS_OF(float, f)
VIEWSAN_FUNCTIONS_OF(double, )
VIEWSAN_FUNCTIONS_OF(long double, l)

}  // namespace viewsan::rt
