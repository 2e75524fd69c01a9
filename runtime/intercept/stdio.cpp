// The printf and scanf families.
#include <cstdio>

#include "checks/descriptors.hpp"
#include "intercept/formats.hpp"
#include "intercept/streams.hpp"

namespace viewsan::rt {
namespace {

// Runs `perform`, and then `check(result, arguments)` on a copy of the arguments.
template <class Perform, class CheckArguments>
int formatted(const Call& call, va_list arguments, Perform perform, CheckArguments check) {
  va_list copy;
  va_copy(copy, arguments);
  const int result = perform();
  if (result >= 0 && call.is_checked()) check(result, copy);
  va_end(copy);
  return result;
}

void printed_into(const Call& call, Text buffer, int length, Size room = ~Size{0}) {
  call.writes(buffer, static_cast<long>(std::min<Size>(length + 1L, room)));
}

void printed_anew(const Call& call, char** buffer, int length) {
  call.writes(buffer);
  printed_into(call, *buffer, length);
}

}  // namespace

#define VIEWSAN_LIST(...) __VA_ARGS__

// Wraps a variadic function and its `va_list` twin. `parameters` and `names` end with `format`.
#define VIEWSAN_FORMATS(name, twin, parameters, names, before, ...)                     \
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
  int wrap_##twin::run(const Call& call, VIEWSAN_LIST parameters, va_list arguments) {  \
    before;                                                                             \
    return formatted(                                                                   \
        call, arguments, [&] { return real(VIEWSAN_LIST names, arguments); },           \
        [&]([[maybe_unused]] int result, va_list copy) { __VA_ARGS__; });               \
  }

#define VIEWSAN_PRINTS(name, twin, parameters, names, ...)                                     \
  VIEWSAN_FORMATS(name, twin, parameters, names, , check_printf_arguments(call, format, copy); \
                  __VA_ARGS__)
#define VIEWSAN_SCANS(name, twin, parameters, names, ...)       \
  VIEWSAN_FORMATS(name, twin, parameters, names, , __VA_ARGS__; \
                  check_scanf_arguments(call, format, copy, result))

// clang-format off
VIEWSAN_PRINTS(printf, vprintf, (Text format), (format))
VIEWSAN_FORMATS(fprintf, vfprintf, (FILE* to, Text format), (to, format), writing_to(call, to),
                check_printf_arguments(call, format, copy))
VIEWSAN_FORMATS(dprintf, vdprintf, (int to, Text format), (to, format), descriptor_sending(to),
                check_printf_arguments(call, format, copy))
VIEWSAN_PRINTS(sprintf, vsprintf, (char* to, Text format), (to, format),
               printed_into(call, to, result))
VIEWSAN_PRINTS(snprintf, vsnprintf, (char* to, Size room, Text format), (to, room, format),
               printed_into(call, to, result, room))
VIEWSAN_PRINTS(asprintf, vasprintf, (char** to, Text format), (to, format),
               printed_anew(call, to, result))
VIEWSAN_PRINTS(__printf_chk, __vprintf_chk, (int flag, Text format), (flag, format))
VIEWSAN_FORMATS(__fprintf_chk, __vfprintf_chk, (FILE* to, int flag, Text format),
                (to, flag, format), writing_to(call, to),
                check_printf_arguments(call, format, copy))
VIEWSAN_FORMATS(__dprintf_chk, __vdprintf_chk, (int to, int flag, Text format), (to, flag, format),
                descriptor_sending(to), check_printf_arguments(call, format, copy))
VIEWSAN_PRINTS(__asprintf_chk, __vasprintf_chk, (char** to, int flag, Text format),
               (to, flag, format), printed_anew(call, to, result))
VIEWSAN_PRINTS(__sprintf_chk, __vsprintf_chk, (char* to, int flag, Size size, Text format),
               (to, flag, size, format), printed_into(call, to, result))
VIEWSAN_PRINTS(__snprintf_chk, __vsnprintf_chk,
               (char* to, Size room, int flag, Size size, Text format),
               (to, room, flag, size, format), printed_into(call, to, result, room))

VIEWSAN_SCANS(__isoc99_scanf, __isoc99_vscanf, (Text format), (format), read_from(call, stdin))
VIEWSAN_SCANS(__isoc99_fscanf, __isoc99_vfscanf, (FILE* from, Text format), (from, format),
              read_from(call, from))
VIEWSAN_SCANS(__isoc99_sscanf, __isoc99_vsscanf, (Text from, Text format), (from, format),
              call.reads_text(from))
// clang-format on

}  // namespace viewsan::rt
