// The functions that read and write streams, other than with a format.
#include "intercept/streams.hpp"

#include <cstdlib>

#include "checks/descriptors.hpp"
#include "checks/streams.hpp"
#include "intercept/rows.hpp"
#include "libc/streams.hpp"

namespace viewsan::rt {
namespace {

using Stream = const FILE*;

void locked_stream(Stream stream) {
  observe([&](Thread& thread) { acquire_at(thread, address_of(stream), SyncKind::annotation); });
}

// A stream of the program's own making. libc calls its functions under the stream's lock.
// This record is a heap block of libc's, so that the program's cookie stays reachable.
struct Cookie {
  void* value;
  cookie_io_functions_t functions;
  Channel lock;
};

template <auto Function, class... Arguments>
auto call_back(void* record, Arguments... arguments) {
  Cookie& cookie = *static_cast<Cookie*>(record);
  observe([&](Thread& thread) { cookie.lock.receive(thread); });
  const auto result = (cookie.functions.*Function)(cookie.value, arguments...);
  observe([&](Thread& thread) { cookie.lock.send(thread); });
  return result;
}

void destroy(Cookie* cookie) {
  observe([&](Thread&) {
    cookie->~Cookie();
    std::free(cookie);
  });
}

int close_cookie(void* record) {
  auto* cookie = static_cast<Cookie*>(record);
  const int result =
      cookie->functions.close == nullptr ? 0 : call_back<&cookie_io_functions_t::close>(record);
  destroy(cookie);
  return result;
}

cookie_io_functions_t standing_in_for(cookie_io_functions_t functions) {
  if (functions.read != nullptr) functions.read = call_back<&cookie_io_functions_t::read>;
  if (functions.write != nullptr) functions.write = call_back<&cookie_io_functions_t::write>;
  if (functions.seek != nullptr) functions.seek = call_back<&cookie_io_functions_t::seek>;
  functions.close = close_cookie;
  return functions;
}

bool may_hold_output(Stream stream) {
  return libc::has_buffered_output(stream) || libc::is_wide(stream);
}

}  // namespace

// Programs print a great deal to the standard streams, and can hardly read it back unless they have
// redirected them. Until then only `fflush` orders there.
void writing_to(const Call& call, Stream stream) {
  call.reads(stream, 1);
  const int descriptor = libc::descriptor_of(stream);
  if (descriptor > STDERR_FILENO || (descriptor >= 0 && is_redirected(descriptor)))
    descriptor_sending(descriptor);
}

void read_from(const Call& call, Stream stream) {
  descriptor_received(libc::descriptor_of(stream));
  call.reads(stream, 1);
}

void flushing(const Call& call, Stream stream) {
  may_hold_output(stream) ? writing_to(call, stream) : call.reads(stream, 1);
}

void flushing_all() {
  libc::for_each_stream([](Stream stream) {
    if (may_hold_output(stream)) descriptor_sending(libc::descriptor_of(stream));
  });
}

// The list is what it reads, which is checked before it can reach another thread.
#define VIEWSAN_WRITES_STREAM(name, stream, ...)                           \
  VIEWSAN_AROUND(name) {                                                   \
    __VA_OPT__(if (call.is_checked()) check_touches(call, {__VA_ARGS__});) \
    writing_to(call, (Stream)stream);                                      \
    return real(a, b, c, d, e, f);                                         \
  }
// Reaching the end orders too.
#define VIEWSAN_READS_STREAM(name, stream, ...)                            \
  VIEWSAN_AROUND(name) {                                                   \
    const Word result = real(a, b, c, d, e, f);                            \
    read_from(call, (Stream)stream);                                       \
    __VA_OPT__(if (call.is_checked()) check_touches(call, {__VA_ARGS__});) \
    return result;                                                         \
  }

// A single character is observed only when it takes a call into the kernel.
#define VIEWSAN_WRITES_CHARACTER(name, stream)                                        \
  VIEWSAN_AROUND(name) {                                                              \
    if (!libc::has_room_for_output((Stream)stream)) writing_to(call, (Stream)stream); \
    return real(a, b, c, d, e, f);                                                    \
  }
#define VIEWSAN_READS_CHARACTER(name, stream)                       \
  VIEWSAN_AROUND(name) {                                            \
    const bool refills = !libc::has_buffered_input((Stream)stream); \
    const Word character = real(a, b, c, d, e, f);                  \
    if (refills) read_from(call, (Stream)stream);                   \
    return character;                                               \
  }

VIEWSAN_WRITES_STREAM(fputs, b, in_text(a))
VIEWSAN_FORMS(fputs, fputs_unlocked)
VIEWSAN_WRITES_STREAM(fputws, b, in_wide(a))
VIEWSAN_FORMS(fputws, fputws_unlocked)
VIEWSAN_WRITES_STREAM(fwrite, d, in(a, (b * c)))
VIEWSAN_FORMS(fwrite, fwrite_unlocked)
VIEWSAN_WRITES_STREAM(puts, stdout, in_text(a))
VIEWSAN_WRITES_STREAM(perror, stderr, in_text(a))
VIEWSAN_WRITES_STREAM(psignal, stderr, in_text(b))
VIEWSAN_WRITES_CHARACTER(fputc, b)
VIEWSAN_FORMS(fputc, putc, fputc_unlocked, putc_unlocked)
VIEWSAN_WRITES_CHARACTER(putchar, stdout)
VIEWSAN_FORMS(putchar, putchar_unlocked)
VIEWSAN_WRITES_STREAM(fputwc, b)
VIEWSAN_FORMS(fputwc, putwc, fputwc_unlocked, putwc_unlocked, putw)
VIEWSAN_WRITES_STREAM(putwchar, stdout)
VIEWSAN_FORMS(putwchar, putwchar_unlocked)
VIEWSAN_WRITES_STREAM(__overflow, a)
VIEWSAN_FORMS(__overflow, __woverflow)

VIEWSAN_READS_STREAM(fread, d, out(a, (result * b)))
VIEWSAN_FORMS(fread, fread_unlocked)
VIEWSAN_READS_STREAM(__fread_chk, e, out(a, (result * c)))
VIEWSAN_FORMS(__fread_chk, __fread_unlocked_chk)
VIEWSAN_READS_STREAM(fgets, c, out_text(result))
VIEWSAN_FORMS(fgets, fgets_unlocked)
VIEWSAN_READS_STREAM(__fgets_chk, d, out_text(result))
VIEWSAN_FORMS(__fgets_chk, __fgets_unlocked_chk)
VIEWSAN_READS_STREAM(fgetws, c, out_wide(result))
VIEWSAN_FORMS(fgetws, fgetws_unlocked)
VIEWSAN_READS_STREAM(__fgetws_chk, d, out_wide(result))
VIEWSAN_FORMS(__fgetws_chk, __fgetws_unlocked_chk)
VIEWSAN_READS_STREAM(getline, c, in<Text>(a), in<Size>(b), out(value_at(a), result + 1))
VIEWSAN_READS_STREAM(getdelim, d, in<Text>(a), in<Size>(b), out(value_at(a), result + 1))
VIEWSAN_FORMS(getdelim, __getdelim)
VIEWSAN_READS_CHARACTER(fgetc, a)
VIEWSAN_FORMS(fgetc, getc, fgetc_unlocked, getc_unlocked, __uflow, __underflow)
VIEWSAN_READS_CHARACTER(getchar, stdin)
VIEWSAN_FORMS(getchar, getchar_unlocked)
VIEWSAN_READS_STREAM(fgetwc, a)
VIEWSAN_FORMS(fgetwc, getwc, fgetwc_unlocked, getwc_unlocked, __wuflow, __wunderflow, getw)
VIEWSAN_READS_STREAM(getwchar, stdin)
VIEWSAN_FORMS(getwchar, getwchar_unlocked)

VIEWSAN_BEFORE(fflush, Stream stream) {
  if (stream == nullptr) return flushing_all();
  call.reads(stream, 1);
  descriptor_sending(libc::descriptor_of(stream));
}
VIEWSAN_FORMS(fflush, fflush_unlocked)

VIEWSAN_BEFORE(fseek, Stream stream) { flushing(call, stream); }
VIEWSAN_FORMS(fseek, fseeko, fseeko64, fsetpos, fsetpos64, rewind, setbuf, setbuffer, setlinebuf,
              setvbuf)

// These only need the stream to be open.
VIEWSAN_TOUCHES(ftell, always, in<char>(a))
VIEWSAN_FORMS(ftell, ftello, ftello64, feof, feof_unlocked, ferror, ferror_unlocked, clearerr,
              clearerr_unlocked, fileno, fileno_unlocked)
VIEWSAN_TOUCHES(fgetpos, if_zero, in<char>(a), out<off_t>(b))
VIEWSAN_FORMS(fgetpos, fgetpos64)

// Taking a stream's lock for one call orders nothing here: a `printf` would hide races.
VIEWSAN_AFTER(flockfile, Word /*nothing*/, Stream stream) { locked_stream(stream); }
VIEWSAN_AFTER(ftrylockfile, int error, Stream stream) {
  if (error == 0) locked_stream(stream);
}
VIEWSAN_BEFORE(funlockfile, Stream stream) {
  observe([&](Thread& thread) { release_at(thread, address_of(stream), SyncKind::annotation); });
}

VIEWSAN_WRAP(FILE*, fopencookie, void* value, Text mode, cookie_io_functions_t functions) {
  Cookie* cookie = nullptr;
  observe(
      [&](Thread&) { cookie = new (std::malloc(sizeof *cookie)) Cookie{value, functions, {}}; });
  if (cookie == nullptr) return real(value, mode, functions);
  FILE* stream = real(cookie, mode, standing_in_for(functions));
  if (stream == nullptr) destroy(cookie);
  if (stream != nullptr)
    stream_opened(stream, StreamType::file, -1, false, "fopencookie", Caller());
  return stream;
}

}  // namespace viewsan::rt
