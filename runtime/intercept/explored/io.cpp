// Models of the calls that wait on descriptors and child processes. A thread waits in the
// scheduler, which polls for it, and makes the real call once that would not block.
#include <fcntl.h>
#include <poll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include <climits>

#include "intercept/explored/common.hpp"

namespace viewsan::rt::explore {
namespace {

Intent kernel_call(Callback<bool> is_ready, Nanoseconds deadline = kNever) {
  return {.action = Action::kernel,
          .object = kKernel,
          .touch = kPrimitive,
          .is_ready = is_ready,
          .deadline = deadline,
          .is_interruptible = true};
}

bool is_ready_for(int descriptor, short events) {
  pollfd request{descriptor, events, 0};
  return kernel(SYS_poll, &request, 1, 0) != 0;
}

// Eventfds and their kin have no type.
mode_t type_of(int descriptor) {
  struct stat status{};
  return kernel(SYS_fstat, descriptor, &status) == 0 ? status.st_mode & S_IFMT : S_IFREG;
}

bool is_channel(mode_t type) { return type == S_IFIFO || type == S_IFSOCK || type == 0; }

Nanoseconds deadline_of(int socket, short events) {
  timeval limit{};
  socklen_t size = sizeof limit;
  kernel(SYS_getsockopt, socket, SOL_SOCKET, events == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO, &limit,
         &size);
  const Nanoseconds length = (limit.tv_sec * kSecond) + (limit.tv_usec * kMicrosecond);
  return length == 0 ? kNever : virtual_time().now() + length;
}

bool may_block(int descriptor, int flags) {
  return (flags & MSG_DONTWAIT) == 0 && (kernel(SYS_fcntl, descriptor, F_GETFL) & O_NONBLOCK) == 0;
}

long when_ready(const RealCall& real, int descriptor, short events, int flags = 0) {
  if (!is_channel(type_of(descriptor))) return real();
  const bool blocks = may_block(descriptor, flags);
  const auto is_ready = [&] { return !blocks || is_ready_for(descriptor, events); };
  if (!wait_restartably(kernel_call(is_ready, deadline_of(descriptor, events)))) {
    return failing_with(errno == ETIMEDOUT ? EAGAIN : errno);
  }
  const long result = real();
  if (static_cast<int>(result) != -1) execution().scheduler.changed(execution().self());
  return result;
}

bool is_stream(int descriptor) {
  int type = 0;
  socklen_t size = sizeof type;
  kernel(SYS_getsockopt, descriptor, SOL_SOCKET, SO_TYPE, &type, &size);
  return type == SOCK_STREAM || type_of(descriptor) == S_IFIFO;
}

// A descriptor that is ready may take no more than a page.
long send_in_pieces(const RealCall& real, int descriptor, const u8* bytes, Size size,
                    int flags = 0) {
  if (size <= PIPE_BUF || !is_stream(descriptor) || !may_block(descriptor, flags)) {
    return when_ready(real, descriptor, POLLOUT, flags);
  }
  Size sent = 0;
  while (sent < size) {
    const RealCall piece =
        real.with(1, bytes + sent).with(2, std::min<Size>(size - sent, PIPE_BUF));
    const long count = when_ready(piece, descriptor, POLLOUT);
    if (count <= 0) return sent == 0 ? count : static_cast<long>(sent);
    sent += count;
  }
  return static_cast<long>(sent);
}

// `at_once` is the same call with a timeout of zero.
long when_any_is_ready(Callback<bool> is_ready, Nanoseconds deadline, const RealCall& at_once) {
  if (wait_or_be_cancelled(kernel_call(is_ready, deadline)) == Result::interrupted)
    return failing_with(EINTR);
  return at_once();
}

Nanoseconds after_milliseconds(int length) {
  return length < 0 ? kNever : virtual_time().now() + (length * kMillisecond);
}

long poll_until(const RealCall& at_once, const pollfd* all, nfds_t count, Nanoseconds deadline) {
  const auto is_ready = [&] { return kernel(SYS_poll, all, count, 0) != 0; };
  return when_any_is_ready(is_ready, deadline, at_once);
}

long select_until(const RealCall& real, int count, Nanoseconds deadline) {
  const auto is_ready = [&] {
    std::array<fd_set, 3> sets{};
    const int within = std::clamp(count, 0, FD_SETSIZE);
    for (Size i = 0; i < sets.size(); ++i) {
      if (real.words[i + 1] != 0)
        std::memcpy(&sets[i], pointer_to(real.words[i + 1]), (within + 7) / 8);
    }
    timeval none{};
    return kernel(SYS_select, within, sets.data(), &sets[1], &sets[2], &none) != 0;
  };
  timespec none{};
  return when_any_is_ready(is_ready, deadline, real.with(4, &none));
}

long events_until(const RealCall& at_once, int epoll, Nanoseconds deadline) {
  const auto is_ready = [&] { return is_ready_for(epoll, POLLIN); };
  return when_any_is_ready(is_ready, deadline, at_once);
}

long when_child_is_ready(const RealCall& real, int child, int flags) {
  const auto is_ready = [&] {
    siginfo_t info{};
    const idtype_t group = child == -1 ? P_ALL : P_PGID;
    return (flags & WNOHANG) != 0 ||
           kernel(SYS_waitid, child > 0 ? P_PID : group, std::abs(child), &info,
                  flags | WEXITED | WNOHANG | WNOWAIT, nullptr) != 0 ||
           info.si_pid != 0;
  };
  return wait_restartably(kernel_call(is_ready)) ? real() : -1;
}

constexpr timespec kNoTime{};

}  // namespace

#define VIEWSAN_AWAITS(name, events) \
  VIEWSAN_MODEL(name, int descriptor) { return when_ready(real, descriptor, events); }
#define VIEWSAN_AWAITS_BY_FLAGS(name, events, index)                                  \
  VIEWSAN_MODEL(name, int descriptor) {                                               \
    return when_ready(real, descriptor, events, static_cast<int>(real.words[index])); \
  }
#define VIEWSAN_POLLS(name, precise)                                                     \
  VIEWSAN_MODEL(name, const pollfd* all, nfds_t count, int length) {                     \
    return poll_until(real.with(2, 0), all, count, after_milliseconds(length));          \
  }                                                                                      \
  VIEWSAN_MODEL(precise, const pollfd* all, nfds_t count, Moment length) {               \
    return poll_until(real.with(2, &kNoTime), all, count, virtual_time().after(length)); \
  }
#define VIEWSAN_AWAITS_EVENTS(name)                                             \
  VIEWSAN_MODEL(name, int epoll, Memory /*events*/, int /*room*/, int length) { \
    return events_until(real.with(3, 0), epoll, after_milliseconds(length));    \
  }

VIEWSAN_AWAITS(read, POLLIN)
VIEWSAN_AWAITS(__read_chk, POLLIN)
VIEWSAN_AWAITS(readv, POLLIN)
VIEWSAN_AWAITS(eventfd_read, POLLIN)
VIEWSAN_AWAITS(accept, POLLIN)
VIEWSAN_AWAITS(accept4, POLLIN)
VIEWSAN_AWAITS(writev, POLLOUT)
VIEWSAN_AWAITS(eventfd_write, POLLOUT)
VIEWSAN_AWAITS_BY_FLAGS(recv, POLLIN, 3)
VIEWSAN_AWAITS_BY_FLAGS(__recv_chk, POLLIN, 4)
VIEWSAN_AWAITS_BY_FLAGS(recvfrom, POLLIN, 3)
VIEWSAN_AWAITS_BY_FLAGS(recvmsg, POLLIN, 2)
VIEWSAN_AWAITS_BY_FLAGS(sendmsg, POLLOUT, 2)
VIEWSAN_AWAITS_BY_FLAGS(sendto, POLLOUT, 3)

VIEWSAN_MODEL(write, int descriptor, const u8* bytes, Size size) {
  return send_in_pieces(real, descriptor, bytes, size);
}
VIEWSAN_MODEL(send, int descriptor, const u8* bytes, Size size, int flags) {
  return send_in_pieces(real, descriptor, bytes, size, flags);
}

VIEWSAN_POLLS(poll, ppoll)
VIEWSAN_POLLS(__poll_chk, __ppoll_chk)
VIEWSAN_AWAITS_EVENTS(epoll_wait)
VIEWSAN_AWAITS_EVENTS(epoll_pwait)
VIEWSAN_MODEL(epoll_pwait2, int epoll, Memory /*events*/, int /*room*/, Moment length) {
  return events_until(real.with(3, &kNoTime), epoll, virtual_time().after(length));
}
VIEWSAN_MODEL(select, int count, Memory /*in*/, Memory /*out*/, Memory /*errors*/,
              const timeval* length) {
  if (length == nullptr) return select_until(real, count, kNever);
  const timespec precise{length->tv_sec, length->tv_usec * static_cast<long>(kMicrosecond)};
  return select_until(real, count, virtual_time().after(&precise));
}
VIEWSAN_MODEL(pselect, int count, Memory /*in*/, Memory /*out*/, Memory /*errors*/, Moment length) {
  return select_until(real, count, virtual_time().after(length));
}

VIEWSAN_MODEL(waitpid, int child, Memory /*status*/, int flags) {
  return when_child_is_ready(real, child, flags);
}

}  // namespace viewsan::rt::explore
