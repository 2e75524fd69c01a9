// printf, scanf and the rest of <stdio.h>. A stream's own lock orders threads only where the
// program takes it with `flockfile`: POSIX promises no more.
#include <cstdio>

#include "checks/descriptors.hpp"
#include "intercept/formats.hpp"
#include "races/sync.hpp"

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

// What comes out of a stream went through its descriptor.
void received_from(const FILE* stream) { descriptor_received(stream->_fileno); }

void locked_stream(const FILE* stream) {
  observe([&](Thread& thread) { acquire_at(thread, address_of(stream), SyncKind::annotation); });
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
#define VIEWSAN_SCANS(name, twin, parameters, names, ...)            \
  VIEWSAN_FORMATS(name, twin, parameters, names, ,                   \
                  check_scanf_arguments(call, format, copy, result); \
                  __VA_ARGS__)

// clang-format off
VIEWSAN_PRINTS(printf, vprintf, (Text format), (format))
VIEWSAN_PRINTS(fprintf, vfprintf, (FILE* to, Text format), (to, format))
VIEWSAN_FORMATS(dprintf, vdprintf, (int to, Text format), (to, format), descriptor_sending(to),
                check_printf_arguments(call, format, copy))
VIEWSAN_PRINTS(sprintf, vsprintf, (char* to, Text format), (to, format),
               printed_into(call, to, result))
VIEWSAN_PRINTS(snprintf, vsnprintf, (char* to, Size room, Text format), (to, room, format),
               printed_into(call, to, result, room))
VIEWSAN_PRINTS(asprintf, vasprintf, (char** to, Text format), (to, format),
               printed_anew(call, to, result))
VIEWSAN_PRINTS(__printf_chk, __vprintf_chk, (int flag, Text format), (flag, format))
VIEWSAN_PRINTS(__fprintf_chk, __vfprintf_chk, (FILE* to, int flag, Text format), (to, flag, format))
VIEWSAN_PRINTS(__sprintf_chk, __vsprintf_chk, (char* to, int flag, Size size, Text format),
               (to, flag, size, format), printed_into(call, to, result))
VIEWSAN_PRINTS(__snprintf_chk, __vsnprintf_chk,
               (char* to, Size room, int flag, Size size, Text format),
               (to, room, flag, size, format), printed_into(call, to, result, room))

VIEWSAN_SCANS(__isoc99_scanf, __isoc99_vscanf, (Text format), (format))
VIEWSAN_SCANS(__isoc99_fscanf, __isoc99_vfscanf, (FILE* from, Text format), (from, format))
VIEWSAN_SCANS(__isoc99_sscanf, __isoc99_vsscanf, (Text from, Text format), (from, format),
              call.reads_text(from))
// clang-format on

VIEWSAN_ACCESSES(puts, int /*result*/, Text text) { call.reads_text(text); }
VIEWSAN_ACCESSES(fputs, int /*result*/, Text text) { call.reads_text(text); }
VIEWSAN_ACCESSES(fputs_unlocked, int /*result*/, Text text) { call.reads_text(text); }
VIEWSAN_ACCESSES(perror, Word /*nothing*/, Text text) { call.reads_text(text); }
VIEWSAN_ACCESSES(fwrite, long count, Memory from, long size) { call.reads(from, count * size); }
VIEWSAN_ACCESSES(fwrite_unlocked, long count, Memory from, long size) {
  call.reads(from, count * size);
}
VIEWSAN_ACCESSES(fread, long count, Memory to, long size, Size /*wanted*/, const FILE* from) {
  received_from(from);
  call.writes(to, count * size);
}
VIEWSAN_ACCESSES(fread_unlocked, long count, Memory to, long size, Size wanted, const FILE* from) {
  wrap_fread::row(call, count, to, size, wanted, from);
}
VIEWSAN_ACCESSES(fgets, Text line, Memory /*buffer*/, int /*room*/, const FILE* from) {
  received_from(from);
  call.writes_text(line);
}
VIEWSAN_ACCESSES(getline, long length, const Text* line, Memory /*room*/, const FILE* from) {
  received_from(from);
  if (length >= 0) call.writes(*line, length + 1);
}
VIEWSAN_ACCESSES(getdelim, long length, const Text* line, Memory room, int /*end*/,
                 const FILE* from) {
  wrap_getline::row(call, length, line, room, from);
}
VIEWSAN_ALIAS(__getdelim, getdelim);

VIEWSAN_BEFORE(fflush, const FILE* stream) {
  if (stream != nullptr) descriptor_sending(stream->_fileno);
}

VIEWSAN_AFTER(flockfile, Word /*nothing*/, const FILE* stream) { locked_stream(stream); }
VIEWSAN_AFTER(ftrylockfile, int error, const FILE* stream) {
  if (error == 0) locked_stream(stream);
}
VIEWSAN_BEFORE(funlockfile, const FILE* stream) {
  observe([&](Thread& thread) { release_at(thread, address_of(stream), SyncKind::annotation); });
}

}  // namespace viewsan::rt
