// The calls that open, duplicate and close descriptors and streams.
#include "checks/descriptors.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <linux/bpf.h>
#include <linux/seccomp.h>
#include <unistd.h>

#include <cstdio>

#include "checks/streams.hpp"
#include "intercept/rows.hpp"
#include "intercept/streams.hpp"
#include "libc/streams.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

void opened(const Call& call, Word descriptor, Text name,
            DescriptorType type = DescriptorType::unknown) {
  descriptor_opened(as_int(descriptor), type, name, call.caller);
}

void opened_file(const Call& call, Word stream, Text name, bool is_new) {
  if (stream == 0) return;
  stream_opened(pointer_to(stream), StreamType::file, libc::descriptor_of(pointer_to<FILE>(stream)),
                is_new, name, call.caller);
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

bool has_duplicated(const Call& call, Word result, Word original) {
  if (!if_done(result) && errno == EBADF) descriptor_refused(as_int(original), call.caller);
  return if_done(result);
}

bool makes_bpf_object(int command) {
  constexpr int kCommands[] = {BPF_MAP_CREATE,        BPF_PROG_LOAD,        BPF_OBJ_GET,
                               BPF_PROG_GET_FD_BY_ID, BPF_MAP_GET_FD_BY_ID, BPF_RAW_TRACEPOINT_OPEN,
                               BPF_BTF_LOAD,          BPF_BTF_GET_FD_BY_ID, BPF_LINK_CREATE,
                               BPF_LINK_GET_FD_BY_ID, BPF_ENABLE_STATS,     BPF_ITER_CREATE};
  return std::ranges::count(kCommands, command) != 0;
}

void took_terminal() {
  for (const int each : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) descriptor_reopened(each);
}

}  // namespace

#define VIEWSAN_OPENS_PATH(name, path)            \
  VIEWSAN_AROUND(name) {                          \
    reads_path(call, path);                       \
    const Word result = real(a, b, c, d, e, f);   \
    opened(call, result, pointer_to<char>(path)); \
    return result;                                \
  }
#define VIEWSAN_OPENS(name, type) \
  VIEWSAN_AFTER(name, Word result) { opened(call, result, #name, DescriptorType::type); }
#define VIEWSAN_SYSTEM_CALL_OPENS(name, condition)                      \
  VIEWSAN_AROUND_SYSTEM_CALL(name) {                                    \
    const Word result = real(a, b, c, d, e, f);                         \
    if (condition) opened(call, result, #name, DescriptorType::itself); \
    return result;                                                      \
  }

VIEWSAN_OPENS_PATH(open, a)
VIEWSAN_FORMS(open, open64, __open, __open64, __open_2, __open64_2, creat, creat64, shm_open,
              memfd_create, mq_open, __mq_open_2, fsopen)
VIEWSAN_OPENS_PATH(openat, b)
VIEWSAN_FORMS(openat, openat64, __openat_2, __openat64_2, open_tree, fspick)
VIEWSAN_SYSTEM_CALL(openat, openat2)

VIEWSAN_AFTER(mkstemp, int result, Text path) {
  if (result >= 0) call.writes_text(path);
  opened(call, result, path);
}
VIEWSAN_FORMS(mkstemp, mkstemp64, mkostemp, mkostemp64, mkstemps, mkstemps64, mkostemps,
              mkostemps64)

VIEWSAN_OPENS(posix_openpt, unknown)
VIEWSAN_OPENS(getpt, unknown)
VIEWSAN_OPENS(open_by_handle_at, unknown)
VIEWSAN_OPENS(fsmount, unknown)
VIEWSAN_OPENS(socket, socket)
VIEWSAN_OPENS(rresvport, socket)
VIEWSAN_OPENS(rresvport_af, socket)
VIEWSAN_OPENS(eventfd, itself)
VIEWSAN_SYSTEM_CALL(eventfd, eventfd2)
VIEWSAN_OPENS(epoll_create, epoll)
VIEWSAN_OPENS(epoll_create1, epoll)
VIEWSAN_OPENS(timerfd_create, itself)
VIEWSAN_OPENS(inotify_init, itself)
VIEWSAN_OPENS(inotify_init1, itself)
VIEWSAN_OPENS(fanotify_init, itself)
VIEWSAN_OPENS(pidfd_open, itself)
VIEWSAN_SYSTEM_CALL_OPENS(perf_event_open, true)
VIEWSAN_SYSTEM_CALL_OPENS(userfaultfd, true)
VIEWSAN_SYSTEM_CALL_OPENS(memfd_secret, true)
VIEWSAN_SYSTEM_CALL_OPENS(bpf, makes_bpf_object(as_int(a)))
VIEWSAN_SYSTEM_CALL_OPENS(seccomp, (b & SECCOMP_FILTER_FLAG_NEW_LISTENER) != 0)
VIEWSAN_SYSTEM_CALL_OPENS(landlock_create_ruleset, as_int(c) == 0)  // A flag makes it a question.

VIEWSAN_AFTER(signalfd, Word result, int existing) {
  if (existing < 0) opened(call, result, "signalfd", DescriptorType::signals);
}
VIEWSAN_SYSTEM_CALL(signalfd, signalfd4)

// The process may be this one.
VIEWSAN_AFTER(pidfd_getfd, int result, int /*process*/, int original) {
  if (result >= 0) descriptor_passing(original);
  opened(call, result, "pidfd_getfd");
}

#if __GLIBC_PREREQ(2, 39)
VIEWSAN_AFTER(pidfd_spawn, int error, const int* child) {
  if (error != 0 || child == nullptr) return;
  opened(call, *child, "pidfd_spawn", DescriptorType::itself);
  call.writes(child);
}
VIEWSAN_FORMS(pidfd_spawn, pidfd_spawnp)
#endif

// A number is written after it is opened. Otherwise the leak scan would take it for stale.
VIEWSAN_AFTER(pipe, int error, const int* ends) {
  if (error != 0) return;
  opened(call, ends[0], "pipe");
  opened(call, ends[1], "pipe");
  call.writes(ends, 2 * sizeof *ends);
}
VIEWSAN_FORMS(pipe, __pipe, pipe2)
VIEWSAN_AFTER(socketpair, int error, int /*domain*/, int /*type*/, int /*protocol*/,
              const int* ends) {
  if (error != 0) return;
  descriptor_pair_opened(ends, "socketpair", call.caller);
  call.writes(ends, 2 * sizeof *ends);
}

VIEWSAN_AFTER(openpty, int error, const int* master, const int* slave, Text name) {
  if (error != 0) return;
  call.writes_text(name);
  for (const int* end : {master, slave}) {
    opened(call, *end, "openpty");
    call.writes(end);
  }
}
VIEWSAN_AFTER(forkpty, int child, const int* master) {
  if (child == 0) took_terminal();
  if (child <= 0) return;
  opened(call, *master, "forkpty");
  call.writes(master);
}
VIEWSAN_AFTER(login_tty, int error, int terminal) {
  if (error != 0) return;
  took_terminal();
  if (terminal > STDERR_FILENO) descriptor_closing(terminal, call.caller);
}

VIEWSAN_AROUND(dup) {
  descriptor_using(as_int(a), call.caller);
  const Word result = real(a, b, c, d, e, f);
  if (has_duplicated(call, result, a))
    descriptor_duplicated(as_int(result), as_int(a), call.caller);
  return result;
}

VIEWSAN_AROUND(dup2) {
  if (as_int(a) == as_int(b)) return real(a, b, c, d, e, f);  // It only asks whether that is open.
  make_room_at(as_int(b));
  descriptor_using(as_int(a), call.caller);
  descriptor_replacing(as_int(b), call.caller);
  const Word result = real(a, b, c, d, e, f);
  if (has_duplicated(call, result, a)) descriptor_redirected(as_int(b), as_int(a), call.caller);
  return result;
}
VIEWSAN_FORMS(dup2, __dup2, dup3)

// Its commands serve as probes, so they are no uses.
VIEWSAN_AROUND(fcntl) {
  const int command = as_int(b);
  const bool locks = command == F_SETLK || command == F_SETLKW || command == F_OFD_SETLK ||
                     command == F_OFD_SETLKW;
  if (locks) descriptor_locking(as_int(a));
  const Word result = real(a, b, c, d, e, f);
  if (!if_done(result)) return result;
  if (locks) descriptor_received(as_int(a));
  if (command == F_GETLK || command == F_OFD_GETLK) call.writes(pointer_to<struct flock>(c));
  if (command == F_DUPFD || command == F_DUPFD_CLOEXEC)
    descriptor_duplicated(as_int(result), as_int(a), call.caller);
  return result;
}
VIEWSAN_FORMS(fcntl, fcntl64, __fcntl)

// The runtime's own descriptor is not there as far as the program can tell.
VIEWSAN_AROUND(close) {
  if (as_int(a) >= 0 && as_int(a) == symbolizer_descriptor()) a = ~Word{0};
  close_called(as_int(a), call.caller);
  return real(a, b, c, d, e, f);
}
VIEWSAN_FORMS(close, __close, mq_close)

VIEWSAN_BEFORE(close_range, unsigned first, unsigned last, unsigned flags) {
  if ((flags & CLOSE_RANGE_CLOEXEC) != 0) return;
  const auto own = static_cast<unsigned>(symbolizer_descriptor());
  if (first <= own && own <= last) make_room_at(static_cast<int>(own));
  descriptors_closing(first, last, call.caller);
}
VIEWSAN_BEFORE(closefrom, int first) { wrap_close_range::row(call, std::max(first, 0), ~0U, 0); }

VIEWSAN_SYSTEM_CALLS(open, creat, memfd_create, mq_open, fsopen, openat, open_tree, fspick,
                     open_by_handle_at, fsmount, socket, eventfd, epoll_create, epoll_create1,
                     timerfd_create, inotify_init, inotify_init1, fanotify_init, pidfd_open,
                     signalfd, pidfd_getfd, pipe, pipe2, socketpair, dup, dup2, dup3, fcntl, close,
                     close_range)

VIEWSAN_AFTER(fopen, Word result, Word path, Text mode) {
  reads_path(call, path);
  call.reads_text(mode);
  opened_file(call, result, pointer_to<char>(path), true);
}
VIEWSAN_FORMS(fopen, fopen64, setmntent, popen)

#define VIEWSAN_OPENS_NAMELESS_FILE(name, is_new) \
  VIEWSAN_AFTER(name, Word result) { opened_file(call, result, #name, is_new); }

VIEWSAN_OPENS_NAMELESS_FILE(tmpfile, true)
VIEWSAN_FORMS(tmpfile, tmpfile64)
VIEWSAN_OPENS_NAMELESS_FILE(fdopen, false)
VIEWSAN_OPENS_NAMELESS_FILE(fmemopen, false)
VIEWSAN_OPENS_NAMELESS_FILE(open_memstream, false)
VIEWSAN_OPENS_NAMELESS_FILE(open_wmemstream, false)

// The stream keeps its place in the ledger and its descriptor's number, unless it fails and closes.
VIEWSAN_AROUND(freopen) {
  const auto* stream = pointer_to<FILE>(c);
  const int descriptor = libc::descriptor_of(stream);
  reads_path(call, a);
  flushing(call, stream);
  descriptor_replacing(descriptor, call.caller);
  const Word result = real(a, b, c, d, e, f);
  if (result != 0) descriptor_reopened(libc::descriptor_of(stream));
  if (result == 0) stream_closing(stream, -1, call.caller);
  return result;
}
VIEWSAN_FORMS(freopen, freopen64)

VIEWSAN_BEFORE(fclose, FILE* stream) {
  if (stream == nullptr) return;
  flushing(call, stream);
  call.writes(stream, 1);
  stream_closing(stream, libc::descriptor_of(stream), call.caller);
}
VIEWSAN_FORMS(fclose, pclose, endmntent)
VIEWSAN_BEFORE(fcloseall, Word /*nothing*/) {
  flushing_all();
  all_files_closed();
}

VIEWSAN_AFTER(opendir, DIR* result, Word path) {
  reads_path(call, path);
  opened_directory(call, result, pointer_to<char>(path), true);
}
VIEWSAN_AFTER(fdopendir, DIR* result) { opened_directory(call, result, "fdopendir", false); }
VIEWSAN_BEFORE(closedir, DIR* stream) {
  if (stream == nullptr) return;
  call.writes(stream, 1);
  stream_closing(stream, dirfd(stream), call.caller);
}

}  // namespace viewsan::rt
