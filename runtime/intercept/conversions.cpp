// Conversions between encodings, and the matching of text. In the encodings that programs use, the
// shift state that libc keeps for a null `mbstate_t` does not change, so it is no location.
#include <regex.h>

#include <cstdlib>

#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

bool if_converted(Word result) { return static_cast<long>(result) >= 0; }

// A whole string, whose terminator is stored if there is room.
Touch converted(Word to, Word count, Word room, Size unit) {
  return out(to, std::min(count + 1, room) * unit);
}

// A function that moves a pointer over what it takes or gives.
class Cursor {
 public:
  explicit Cursor(Word pointer) : pointer_(pointer), start_(value_at(pointer)) {}

  Touch taken() const { return in(start_, passed()); }
  Touch given() const { return out(start_, passed()); }
  // A null pointer is left at the end of a string.
  bool has_ended() const { return value_at(pointer_) == 0; }
  Word start() const { return start_; }

 private:
  Word passed() const { return has_ended() ? 0 : value_at(pointer_) - start_; }

  Word pointer_;
  Word start_;
};

}  // namespace

VIEWSAN_TOUCHES(mblen, if_positive, in(a, as_int(result)))
VIEWSAN_TOUCHES(mbtowc, if_positive, out<wchar_t>(a), in(b, as_int(result)))
VIEWSAN_TOUCHES(wctomb, if_positive, out(a, as_int(result)))
VIEWSAN_FORMS(wctomb, __wctomb_chk)
VIEWSAN_TOUCHES(mbrlen, if_converted, in(a, result), out<mbstate_t>(c))
VIEWSAN_FORMS(mbrlen, __mbrlen)
VIEWSAN_TOUCHES(mbrtowc, if_converted, only_if(b != 0, out<wchar_t>(a)), in(b, result),
                out<mbstate_t>(d))
VIEWSAN_FORMS(mbrtowc, mbrtoc32)
VIEWSAN_TOUCHES(mbrtoc16, if_converted, only_if(b != 0, out<char16_t>(a)), in(b, result),
                out<mbstate_t>(d))
VIEWSAN_TOUCHES(wcrtomb, if_converted, out(a, result), out<mbstate_t>(c))
VIEWSAN_FORMS(wcrtomb, __wcrtomb_chk, c16rtomb, c32rtomb)

VIEWSAN_TOUCHES(mbstowcs, if_converted, in_text(b, a == 0 ? kNoLimit : c),
                converted(a, result, c, sizeof(wchar_t)))
VIEWSAN_FORMS(mbstowcs, __mbstowcs_chk)
VIEWSAN_TOUCHES(wcstombs, if_converted, in_wide(b, a == 0 ? kNoLimit : c / MB_CUR_MAX),
                converted(a, result, c, 1))
VIEWSAN_FORMS(wcstombs, __wcstombs_chk)

// Without a place for the result these only count, and move nothing.
#define VIEWSAN_CONVERTS_STRING(name, in_string, limit, Unit)                                     \
  VIEWSAN_AROUND(name) {                                                                          \
    const Cursor source(b);                                                                       \
    const Word result = real(a, b, c, d, e, f);                                                   \
    if (!if_converted(result) || !call.is_checked()) return result;                               \
    const bool has_ended = source.has_ended();                                                    \
    check_touches(call, {a == 0 || has_ended ? in_string(source.start(), limit) : source.taken(), \
                         only_if(a != 0, out<Memory>(b)),                                         \
                         out(a, (result + (has_ended ? 1 : 0)) * sizeof(Unit))});                 \
    return result;                                                                                \
  }

VIEWSAN_CONVERTS_STRING(mbsrtowcs, in_text, kNoLimit, wchar_t)
VIEWSAN_FORMS(mbsrtowcs, __mbsrtowcs_chk)
VIEWSAN_CONVERTS_STRING(mbsnrtowcs, in_text, c, wchar_t)
VIEWSAN_FORMS(mbsnrtowcs, __mbsnrtowcs_chk)
VIEWSAN_CONVERTS_STRING(wcsrtombs, in_wide, kNoLimit, char)
VIEWSAN_FORMS(wcsrtombs, __wcsrtombs_chk)
VIEWSAN_CONVERTS_STRING(wcsnrtombs, in_wide, c, char)
VIEWSAN_FORMS(wcsnrtombs, __wcsnrtombs_chk)

// A converter is a heap block that has no lock.
VIEWSAN_AROUND(iconv) {
  const Cursor source(b);
  const Cursor target(d);
  const Word result = real(a, b, c, d, e, f);
  check_touches(call, {only_if(a != ~Word{0}, out<char>(a)), source.taken(), target.given(),
                       only_if(source.start() != 0, out<Size>(c)),
                       only_if(target.start() != 0, out<Size>(e))});
  return result;
}

VIEWSAN_TOUCHES(regcomp, always, out<regex_t>(a), in_text(b))
VIEWSAN_ACCESSES(regexec, int error, const regex_t* pattern, Text text, Size room,
                 const regmatch_t* parts, int flags) {
  call.reads(pattern);
  if ((flags & REG_STARTEND) == 0) call.reads_text(text);
  if (error == 0 && pattern->no_sub == 0)
    call.writes(parts, static_cast<long>(room * sizeof *parts));
}
VIEWSAN_TOUCHES(regerror, always, out(c, std::min(result, d)))
VIEWSAN_TOUCHES(regfree, always, out<regex_t>(a))

}  // namespace viewsan::rt
