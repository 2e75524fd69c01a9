// The calls that open, duplicate and close descriptors and streams.
#include "checks/descriptors.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

#include "checks/streams.hpp"
#include "intercept/streams.hpp"
#include "libc/streams.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

void opened_path(const Call& call, int descriptor, Text path) {
  if (descriptor >= 0) call.reads_text(path);
  descriptor_opened(descriptor, DescriptorType::unknown, path, call.caller);
}

void opened_file(const Call& call, const FILE* stream, Text name, bool is_new = true) {
  if (stream == nullptr) return;
  stream_opened(stream, StreamType::file, libc::descriptor_of(stream), is_new, name, call.caller);
}

void opened_directory(const Call& call, DIR* stream, Text name, bool is_new) {
  if (stream != nullptr)
    stream_opened(stream, StreamType::directory, dirfd(stream), is_new, name, call.caller);
}

// The program may put a descriptor wherever it likes; the symbolizer starts again when needed.
void make_room_at(int descriptor) {
  if (descriptor >= 0 && descriptor == symbolizer_descriptor())
    observe([](Thread&) { stop_symbolizer(); });
}

}  // namespace

#define VIEWSAN_OPENS_PATH(name) \
  VIEWSAN_AFTER(name, int result, Text path) { opened_path(call, result, path); }
#define VIEWSAN_OPENS_PATH_AT(name) \
  VIEWSAN_AFTER(name, int result, int /*folder*/, Text path) { opened_path(call, result, path); }
#define VIEWSAN_OPENS(name, type)                                        \
  VIEWSAN_AFTER(name, int result) {                                      \
    descriptor_opened(result, DescriptorType::type, #name, call.caller); \
  }
#define VIEWSAN_OPENS_FILE(name) \
  VIEWSAN_AFTER(name, FILE* result, Text path) { opened_file(call, result, path); }
#define VIEWSAN_OPENS_NAMELESS_FILE(name, is_new) \
  VIEWSAN_AFTER(name, FILE* result) { opened_file(call, result, #name, is_new); }

VIEWSAN_OPENS_PATH(open)
VIEWSAN_ALIAS(open64, open);
VIEWSAN_OPENS_PATH(__open_2)
VIEWSAN_ALIAS(__open64_2, __open_2);
VIEWSAN_OPENS_PATH(creat)
VIEWSAN_ALIAS(creat64, creat);
VIEWSAN_OPENS_PATH_AT(openat)
VIEWSAN_ALIAS(openat64, openat);
VIEWSAN_OPENS_PATH_AT(__openat_2)
VIEWSAN_ALIAS(__openat64_2, __openat_2);
VIEWSAN_OPENS_PATH(mkstemp)
VIEWSAN_ALIAS(mkstemp64, mkstemp);
VIEWSAN_OPENS_PATH(mkostemp)
VIEWSAN_ALIAS(mkostemp64, mkostemp);
VIEWSAN_OPENS_PATH(mkstemps)
VIEWSAN_ALIAS(mkstemps64, mkstemps);
VIEWSAN_OPENS_PATH(mkostemps)
VIEWSAN_ALIAS(mkostemps64, mkostemps);
VIEWSAN_OPENS_PATH(shm_open)
VIEWSAN_OPENS_PATH(memfd_create)
VIEWSAN_OPENS_PATH(mq_open)
VIEWSAN_OPENS(posix_openpt, unknown)
VIEWSAN_OPENS(socket, socket)
VIEWSAN_OPENS(eventfd, itself)
VIEWSAN_OPENS(epoll_create, epoll)
VIEWSAN_OPENS(epoll_create1, epoll)
VIEWSAN_OPENS(timerfd_create, itself)
VIEWSAN_OPENS(inotify_init, itself)
VIEWSAN_OPENS(inotify_init1, itself)
VIEWSAN_OPENS(fanotify_init, itself)
VIEWSAN_OPENS(pidfd_open, itself)

VIEWSAN_AFTER(signalfd, int result, int existing) {
  if (existing < 0) descriptor_opened(result, DescriptorType::signals, "signalfd", call.caller);
}

VIEWSAN_AFTER(pipe, int error, const int* ends) {
  if (error != 0) return;
  call.writes(ends, 2 * sizeof *ends);
  descriptor_opened(ends[0], DescriptorType::unknown, "pipe", call.caller);
  descriptor_opened(ends[1], DescriptorType::unknown, "pipe", call.caller);
}
VIEWSAN_AFTER(pipe2, int error, const int* ends) { wrap_pipe::row(call, error, ends); }
VIEWSAN_AFTER(socketpair, int error, int /*domain*/, int /*type*/, int /*protocol*/,
              const int* ends) {
  if (error != 0) return;
  call.writes(ends, 2 * sizeof *ends);
  descriptor_pair_opened(ends, "socketpair", call.caller);
}

VIEWSAN_AFTER(openpty, int error, const int* master, const int* slave) {
  if (error != 0) return;
  descriptor_opened(*master, DescriptorType::unknown, "openpty", call.caller);
  descriptor_opened(*slave, DescriptorType::unknown, "openpty", call.caller);
}

static int duplicated(int result, int original, Caller caller) {
  if (result < 0 && errno == EBADF) descriptor_refused(original, caller);
  return descriptor_duplicated(result, original, caller);
}

VIEWSAN_WRAP(int, dup, int original) {
  descriptor_using(original, Caller());
  return duplicated(real(original), original, Caller());
}

static void replacing(int original, int target, Caller caller) {
  make_room_at(target);
  descriptor_using(original, caller);
  if (target != original) descriptor_replacing(target);
}

VIEWSAN_WRAP(int, dup2, int original, int target) {
  if (target == original) return real(original, target);  // It only asks whether that is open.
  replacing(original, target, Caller());
  return duplicated(real(original, target), original, Caller());
}

VIEWSAN_WRAP(int, dup3, int original, int target, int flags) {
  replacing(original, target, Caller());
  return duplicated(real(original, target, flags), original, Caller());
}

// Its commands serve as probes, so they are no uses.
VIEWSAN_WRAP(int, fcntl, int descriptor, int command, Word argument) {
  const bool locks = command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK ||
                     command == F_OFD_SETLKW;
  if (locks) descriptor_locking(descriptor);
  const int result = real(descriptor, command, argument);
  if (locks && result == 0) descriptor_received(descriptor);
  if (command == F_DUPFD || command == F_DUPFD_CLOEXEC)
    descriptor_duplicated(result, descriptor, Caller());
  return result;
}
VIEWSAN_ALIAS(fcntl64, fcntl);

// The runtime's own descriptor is not there as far as the program can tell.
VIEWSAN_WRAP(int, close, int descriptor) {
  if (descriptor >= 0 && descriptor == symbolizer_descriptor()) return real(-1);
  close_called(descriptor, Caller());
  return real(descriptor);
}

VIEWSAN_BEFORE(mq_close, int queue) { close_called(queue, call.caller); }

VIEWSAN_BEFORE(close_range, unsigned first, unsigned last, unsigned flags) {
  if ((flags & CLOSE_RANGE_CLOEXEC) != 0) return;
  const auto own = static_cast<unsigned>(symbolizer_descriptor());
  if (first <= own && own <= last) make_room_at(static_cast<int>(own));
  descriptors_closing(first, last, call.caller);
}
VIEWSAN_BEFORE(closefrom, int first) { wrap_close_range::row(call, std::max(first, 0), ~0U, 0); }

VIEWSAN_OPENS_FILE(fopen)
VIEWSAN_ALIAS(fopen64, fopen);
VIEWSAN_OPENS_FILE(popen)
VIEWSAN_OPENS_NAMELESS_FILE(tmpfile, true)
VIEWSAN_ALIAS(tmpfile64, tmpfile);
VIEWSAN_OPENS_NAMELESS_FILE(fdopen, false)
VIEWSAN_OPENS_NAMELESS_FILE(fmemopen, false)
VIEWSAN_OPENS_NAMELESS_FILE(open_memstream, false)

// The stream keeps its place in the ledger and its descriptor's number, unless it fails and closes.
VIEWSAN_AFTER(freopen, FILE* result, Text /*path*/, Text /*mode*/, FILE* stream) {
  if (result == nullptr) stream_closing(stream, -1, call.caller);
}
VIEWSAN_ALIAS(freopen64, freopen);

VIEWSAN_BEFORE(fclose, FILE* stream) {
  if (libc::has_buffered_output(stream)) writing_to(call, stream);
  call.writes(stream, 1);
  stream_closing(stream, libc::descriptor_of(stream), call.caller);
}
VIEWSAN_BEFORE(pclose, FILE* stream) { wrap_fclose::row(call, stream); }

VIEWSAN_AFTER(opendir, DIR* result, Text path) { opened_directory(call, result, path, true); }
VIEWSAN_AFTER(fdopendir, DIR* result) { opened_directory(call, result, "fdopendir", false); }
VIEWSAN_BEFORE(closedir, DIR* stream) {
  if (stream != nullptr) stream_closing(stream, dirfd(stream), call.caller);
}

}  // namespace viewsan::rt
