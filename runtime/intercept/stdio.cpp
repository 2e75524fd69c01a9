// The printf and scanf families.
#include <cstdio>

#include "checks/descriptors.hpp"
#include "intercept/formats.hpp"
#include "intercept/streams.hpp"

namespace viewsan::rt {
namespace {

// What is printed is checked before it can reach another thread.
template <class Char>
void printing(const Call& call, const Char* format, va_list arguments) {
  if (!call.is_checked()) return;
  va_list copy;
  va_copy(copy, arguments);
  check_printf_arguments(call, format, copy);
  va_end(copy);
}

void printing_to(const Call& call, int descriptor) {
  descriptor_using(descriptor, call.caller);
  descriptor_sending(descriptor);
}

template <class Char>
void printed_into(const Call& call, const Char* buffer, int length, Size room = kNoLimit) {
  if (length < 0) return;
  call.writes(buffer, static_cast<long>(std::min<Size>(length + 1L, room) * sizeof(Char)));
}

void printed_anew(const Call& call, char** buffer, int length) {
  if (length < 0) return;
  call.writes(buffer);
  printed_into(call, *buffer, length);
}

}  // namespace

#define VIEWSAN_LIST(...) __VA_ARGS__

// Wraps a variadic function and its `va_list` twin. `parameters` and `names` end with `format`.
#define VIEWSAN_FORMATS(name, twin, parameters, names)                                  \
  namespace wrap_##twin {                                                               \
    static int run(const Call& call, VIEWSAN_LIST parameters, va_list arguments);       \
  }                                                                                     \
  VIEWSAN_WRAP(int, twin, VIEWSAN_LIST parameters, va_list arguments) {                 \
    return run(Call(Caller()), VIEWSAN_LIST names, arguments);                          \
  }                                                                                     \
  VIEWSAN_REPLACE(int, name, VIEWSAN_LIST parameters, ...) {                            \
    va_list arguments;                                                                  \
    va_start(arguments, format);                                                        \
    const int result = wrap_##twin::run(Call(Caller()), VIEWSAN_LIST names, arguments); \
    va_end(arguments);                                                                  \
    return result;                                                                      \
  }                                                                                     \
  int wrap_##twin::run(const Call& call, VIEWSAN_LIST parameters, va_list arguments)

#define VIEWSAN_PRINTS_AND(name, twin, parameters, names, before, after) \
  VIEWSAN_FORMATS(name, twin, parameters, names) {                       \
    printing(call, format, arguments);                                   \
    before;                                                              \
    const int result = real(VIEWSAN_LIST names, arguments);              \
    after;                                                               \
    return result;                                                       \
  }
#define VIEWSAN_PRINTS(name, twin, parameters, names, before) \
  VIEWSAN_PRINTS_AND(name, twin, parameters, names, before, )
#define VIEWSAN_FILLS(name, twin, parameters, names, after) \
  VIEWSAN_PRINTS_AND(name, twin, parameters, names, , after)

#define VIEWSAN_SCANS(name, twin, parameters, names, source)                  \
  VIEWSAN_FORMATS(name, twin, parameters, names) {                            \
    va_list copy;                                                             \
    va_copy(copy, arguments);                                                 \
    const int result = real(VIEWSAN_LIST names, arguments);                   \
    source;                                                                   \
    if (call.is_checked()) check_scanf_arguments(call, format, copy, result); \
    va_end(copy);                                                             \
    return result;                                                            \
  }

// `w` is empty for the narrow functions.
#define VIEWSAN_PRINTS_TO_STREAMS(w, Format)                                                       \
  VIEWSAN_PRINTS(w##printf, v##w##printf, (Format format), (format), writing_to(call, stdout))     \
  VIEWSAN_PRINTS(__##w##printf_chk, __v##w##printf_chk, (int flag, Format format), (flag, format), \
                 writing_to(call, stdout))                                                         \
  VIEWSAN_PRINTS(f##w##printf, vf##w##printf, (FILE * to, Format format), (to, format),            \
                 writing_to(call, to))                                                             \
  VIEWSAN_PRINTS(__f##w##printf_chk, __vf##w##printf_chk, (FILE * to, int flag, Format format),    \
                 (to, flag, format), writing_to(call, to))

// glibc has one set for each standard that changed the formats.
#define VIEWSAN_SCANS_BY(standard, w, Format)                                                \
  VIEWSAN_SCANS(standard##w##scanf, standard##v##w##scanf, (Format format), (format),        \
                read_from(call, stdin))                                                      \
  VIEWSAN_SCANS(standard##f##w##scanf, standard##vf##w##scanf, (FILE * from, Format format), \
                (from, format), read_from(call, from))                                       \
  VIEWSAN_SCANS(standard##s##w##scanf, standard##vs##w##scanf, (Format from, Format format), \
                (from, format), call.reads_text(from))

// clang-format off
VIEWSAN_PRINTS_TO_STREAMS(, Text)
VIEWSAN_PRINTS_TO_STREAMS(w, Wide)
VIEWSAN_PRINTS(dprintf, vdprintf, (int to, Text format), (to, format), printing_to(call, to))
VIEWSAN_PRINTS(__dprintf_chk, __vdprintf_chk, (int to, int flag, Text format), (to, flag, format),
               printing_to(call, to))
VIEWSAN_PRINTS(syslog, vsyslog, (int priority, Text format), (priority, format), )
VIEWSAN_PRINTS(__syslog_chk, __vsyslog_chk, (int priority, int flag, Text format),
               (priority, flag, format), )

VIEWSAN_FILLS(sprintf, vsprintf, (char* to, Text format), (to, format),
              printed_into(call, to, result))
VIEWSAN_FILLS(__sprintf_chk, __vsprintf_chk, (char* to, int flag, Size size, Text format),
              (to, flag, size, format), printed_into(call, to, result))
VIEWSAN_FILLS(snprintf, vsnprintf, (char* to, Size room, Text format), (to, room, format),
              printed_into(call, to, result, room))
VIEWSAN_FILLS(__snprintf_chk, __vsnprintf_chk,
              (char* to, Size room, int flag, Size size, Text format),
              (to, room, flag, size, format), printed_into(call, to, result, room))
VIEWSAN_FILLS(swprintf, vswprintf, (wchar_t* to, Size room, Wide format), (to, room, format),
              printed_into(call, to, result, room))
VIEWSAN_FILLS(__swprintf_chk, __vswprintf_chk,
              (wchar_t* to, Size room, int flag, Size size, Wide format),
              (to, room, flag, size, format), printed_into(call, to, result, room))
VIEWSAN_FILLS(asprintf, vasprintf, (char** to, Text format), (to, format),
              printed_anew(call, to, result))
VIEWSAN_FILLS(__asprintf_chk, __vasprintf_chk, (char** to, int flag, Text format),
              (to, flag, format), printed_anew(call, to, result))

VIEWSAN_SCANS_BY(, , Text)
VIEWSAN_SCANS_BY(, w, Wide)
VIEWSAN_SCANS_BY(__isoc99_, , Text)
VIEWSAN_SCANS_BY(__isoc99_, w, Wide)
VIEWSAN_SCANS_BY(__isoc23_, , Text)
VIEWSAN_SCANS_BY(__isoc23_, w, Wide)
// clang-format on

}  // namespace viewsan::rt
