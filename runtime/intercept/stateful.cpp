// The functions that keep state for all threads, and their twins that keep it in the caller's
// memory. Those that glibc locks, such as `rand`, or that use a buffer for each thread, such as
// `strerror`, are safe there and need no row.
#include <gnu/libc-version.h>
#include <search.h>

#include <cstdlib>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

// Changes take a lock, which `getenv` does not. From glibc 2.41 on it is safe without.
Touch out_environment() {
  return only_if(strverscmp(gnu_get_libc_version(), "2.41") < 0,
                 guarded_out<u64>(word_of(HiddenState::environment).begin));
}

using Seed48 = unsigned short[3];

}  // namespace

VIEWSAN_TOUCHES(getenv, always, in_text(a), in(HiddenState::environment))
VIEWSAN_FORMS(getenv, secure_getenv)
VIEWSAN_TOUCHES(setenv, if_done, in_text(a), in_text(b), out_environment())
VIEWSAN_TOUCHES(unsetenv, if_done, in_text(a), out_environment())
VIEWSAN_FORMS(unsetenv, putenv)
VIEWSAN_TOUCHES(clearenv, if_done, out_environment())
VIEWSAN_TOUCHES(setlocale, always, in_text(b))

VIEWSAN_TOUCHES(lrand48, always, out(HiddenState::drand48))
VIEWSAN_FORMS(lrand48, mrand48, srand48, seed48, lcong48)
VIEWSAN_WRAP(double, drand48, void) {
  check_touches(Call(Caller()), {out(HiddenState::drand48)});
  return real();
}
VIEWSAN_TOUCHES(nrand48, always, out<Seed48>(a))
VIEWSAN_FORMS(nrand48, jrand48)
VIEWSAN_WRAP(double, erand48, Word seed) {
  check_touches(Call(Caller()), {out<Seed48>(seed)});
  return real(seed);
}
VIEWSAN_TOUCHES(drand48_r, if_done, out<Seed48>(a), out<u64>(b))
VIEWSAN_FORMS(drand48_r, lrand48_r, mrand48_r)
VIEWSAN_TOUCHES(srand48_r, if_done, out<drand48_data>(b))
VIEWSAN_TOUCHES(rand_r, always, out<unsigned>(a))
VIEWSAN_TOUCHES(random_r, if_done, out<random_data>(a), out<int>(b))
VIEWSAN_TOUCHES(srandom_r, if_done, out<random_data>(b))

// An entry is passed in two words.
VIEWSAN_TOUCHES(hsearch, always, in_text(a),
                as_int(c) == ENTER ? out(HiddenState::hsearch) : in(HiddenState::hsearch))
VIEWSAN_TOUCHES(hcreate, always, out(HiddenState::hsearch))
VIEWSAN_FORMS(hcreate, hdestroy)
VIEWSAN_TOUCHES(hsearch_r, always, in_text(a), out<Memory>(d),
                as_int(c) == ENTER ? out<hsearch_data>(e) : in<hsearch_data>(e))

// The root stands for the tree, which even a search that adds nothing may rebalance.
VIEWSAN_TOUCHES(tsearch, always, out<Memory>(b))
VIEWSAN_FORMS(tsearch, tdelete)
VIEWSAN_TOUCHES(tfind, always, in<Memory>(b))
VIEWSAN_TOUCHES(qsort, always, only_if(b > 1, out(a, (b * c))))
VIEWSAN_FORMS(qsort, qsort_r)

VIEWSAN_TOUCHES(getopt, always, out(HiddenState::getopt))
VIEWSAN_FORMS(getopt, __posix_getopt, getopt_long, getopt_long_only)

// These return text in one buffer for all threads, unless they are given another.
VIEWSAN_TOUCHES(ttyname, always, out_text(result))
VIEWSAN_FORMS(ttyname, ptsname, getlogin, getpass, cuserid, tmpnam, tmpnam_r, l64a)
VIEWSAN_TOUCHES(ctermid, always, out_text(a))

#define VIEWSAN_GIVES_DIGITS(name, Number)                                            \
  VIEWSAN_WRAP(Word, name, Number number, int digits, Word point, Word sign) {        \
    const Word text = real(number, digits, point, sign);                              \
    check_touches(Call(Caller()), {out_text(text), out<int>(point), out<int>(sign)}); \
    return text;                                                                      \
  }

VIEWSAN_GIVES_DIGITS(ecvt, double)
VIEWSAN_GIVES_DIGITS(fcvt, double)
VIEWSAN_GIVES_DIGITS(qecvt, long double)
VIEWSAN_GIVES_DIGITS(qfcvt, long double)

}  // namespace viewsan::rt
