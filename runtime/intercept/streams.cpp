// The functions that read and write streams, other than with a format.
#include "intercept/streams.hpp"

#include <cstdlib>

#include "checks/descriptors.hpp"
#include "checks/streams.hpp"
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

}  // namespace

// Programs print a great deal to the standard streams and hardly ever read it back, so there only
// `fflush` orders.
void writing_to(const Call& call, Stream stream) {
  call.reads(stream, 1);
  const int descriptor = libc::descriptor_of(stream);
  if (descriptor > STDERR_FILENO) descriptor_sending(descriptor);
}

void read_from(const Call& call, Stream stream) {
  descriptor_received(libc::descriptor_of(stream));
  call.reads(stream, 1);
}

// The stream is the argument `stream`, a letter from `a`.
#define VIEWSAN_WRITES_STREAM(name, stream, ...) \
  VIEWSAN_ROW(name, apply_row(row, call, a, b, c); writing_to(call, (Stream)stream), , __VA_ARGS__)
#define VIEWSAN_READS_STREAM(name, stream, ...)        \
  VIEWSAN_ROW(name, , read_from(call, (Stream)stream); \
              apply_row(row, call, result, a, b, c), __VA_ARGS__)

#define VIEWSAN_WRITES_TEXT(name) \
  VIEWSAN_WRITES_STREAM(name, b, Text text) { call.reads_text(text); }
#define VIEWSAN_WRITES_ITEMS(name)                                     \
  VIEWSAN_WRITES_STREAM(name, d, Memory from, long size, long count) { \
    call.reads(from, size * count);                                    \
  }
#define VIEWSAN_READS_ITEMS(name, stream)                                \
  VIEWSAN_READS_STREAM(name, stream, long count, Memory to, long size) { \
    call.writes(to, count * size);                                       \
  }
#define VIEWSAN_READS_LINE(name, stream) \
  VIEWSAN_READS_STREAM(name, stream, Text line) { call.writes_text(line); }
#define VIEWSAN_READS_GROWING_LINE(name, stream)                      \
  VIEWSAN_READS_STREAM(name, stream, long length, const Text* line) { \
    if (length >= 0) call.writes(*line, length + 1);                  \
  }

// A single character is observed only when it takes a call into the kernel.
#define VIEWSAN_WRITES_CHARACTER(name)                                \
  VIEWSAN_BEFORE(name, int /*character*/, Stream stream) {            \
    if (!libc::has_room_for_output(stream)) writing_to(call, stream); \
  }
#define VIEWSAN_READS_CHARACTER(name)                       \
  VIEWSAN_WRAP(int, name, Stream stream) {                  \
    const bool refills = !libc::has_buffered_input(stream); \
    const int character = real(stream);                     \
    if (refills) read_from(Call(Caller()), stream);         \
    return character;                                       \
  }

VIEWSAN_WRITES_TEXT(fputs)
VIEWSAN_WRITES_TEXT(fputs_unlocked)
VIEWSAN_WRITES_ITEMS(fwrite)
VIEWSAN_WRITES_ITEMS(fwrite_unlocked)
VIEWSAN_WRITES_CHARACTER(fputc)
VIEWSAN_WRITES_CHARACTER(putc)
VIEWSAN_WRITES_CHARACTER(fputc_unlocked)
VIEWSAN_WRITES_CHARACTER(putc_unlocked)
VIEWSAN_BEFORE(__overflow, Stream stream) { writing_to(call, stream); }

VIEWSAN_READS_ITEMS(fread, d)
VIEWSAN_READS_ITEMS(fread_unlocked, d)
VIEWSAN_READS_STREAM(__fread_chk, e, long count, Memory to, Size /*room*/, long size) {
  call.writes(to, count * size);
}
VIEWSAN_READS_LINE(fgets, c)
VIEWSAN_READS_LINE(fgets_unlocked, c)
VIEWSAN_READS_LINE(__fgets_chk, d)
VIEWSAN_READS_GROWING_LINE(getline, c)
VIEWSAN_READS_GROWING_LINE(getdelim, d)
VIEWSAN_ALIAS(__getdelim, getdelim);
VIEWSAN_READS_CHARACTER(fgetc)
VIEWSAN_READS_CHARACTER(getc)
VIEWSAN_READS_CHARACTER(fgetc_unlocked)
VIEWSAN_READS_CHARACTER(getc_unlocked)
VIEWSAN_READS_CHARACTER(__uflow)

VIEWSAN_ACCESSES(puts, int /*result*/, Text text) { call.reads_text(text); }
VIEWSAN_ACCESSES(perror, Word /*nothing*/, Text text) { call.reads_text(text); }

VIEWSAN_BEFORE(fflush, Stream stream) {
  if (stream == nullptr) return;
  call.reads(stream, 1);
  descriptor_sending(libc::descriptor_of(stream));
}
VIEWSAN_BEFORE(fflush_unlocked, Stream stream) { wrap_fflush::row(call, stream); }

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
