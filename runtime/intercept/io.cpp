// The calls that use a descriptor. What is sent is checked before the call and what is received
// after it, so that the buffers lie on the right sides of the ordering that the kernel gives.
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <sys/uio.h>

#include <climits>
#include <span>

#include "checks/descriptors.hpp"
#include "intercept/table.hpp"
#include "process/lifecycle.hpp"

namespace viewsan::rt {
namespace {

// Functions that return `int` leave the upper half of the register undefined.
bool failed(Word result) { return static_cast<int>(result) == -1; }

void before_use(const Call& call, Word descriptor) {
  descriptor_using(static_cast<int>(descriptor), call.caller);
}

bool after_use(const Call& call, Word descriptor, Word result) {
  if (failed(result) && errno == EBADF)
    descriptor_refused(static_cast<int>(descriptor), call.caller);
  if (failed(result) && (errno == EPIPE || errno == ECONNRESET || errno == ECONNREFUSED))
    descriptor_received(static_cast<int>(descriptor));  // It has seen the other end's close.
  return !failed(result);
}

void reads_vector(const Call& call, const iovec* parts, Size count) {
  if (parts == nullptr || count > IOV_MAX) return;
  call.reads(parts, static_cast<long>(count * sizeof *parts));
  for (const iovec& part : std::span(parts, count))
    call.reads(part.iov_base, static_cast<long>(part.iov_len));
}

void writes_vector(const Call& call, const iovec* parts, Size count, long filled) {
  for (const iovec& part : std::span(parts, count)) {
    call.writes(part.iov_base, std::min(filled, static_cast<long>(part.iov_len)));
    filled -= std::min(filled, static_cast<long>(part.iov_len));
  }
}

void received_message(const Call& call, msghdr* message, long size) {
  writes_vector(call, message->msg_iov, message->msg_iovlen, size);
  for (cmsghdr* part = CMSG_FIRSTHDR(message); part != nullptr; part = CMSG_NXTHDR(message, part)) {
    if (part->cmsg_level != SOL_SOCKET || part->cmsg_type != SCM_RIGHTS) continue;
    const std::span passed(reinterpret_cast<int*>(CMSG_DATA(part)),
                           (part->cmsg_len - CMSG_LEN(0)) / sizeof(int));
    for (const int descriptor : passed)
      descriptor_opened(descriptor, DescriptorType::unknown, "recvmsg", call.caller);
  }
}

void polled(int ready, const pollfd* descriptors, nfds_t count) {
  for (const pollfd& each : std::span(descriptors, ready > 0 ? count : 0)) {
    if ((each.revents & ~POLLOUT) != 0) descriptor_polled(each.fd);
  }
}

void selected(int ready, int count, const fd_set* readable) {
  for (int each = 0; ready > 0 && readable != nullptr && each < count; ++each) {
    if ((readable->fds_bits[each / NFDBITS] >> each % NFDBITS & 1) != 0) descriptor_polled(each);
  }
}

}  // namespace

// The descriptor is the first argument. The rows get the arguments after it.
#define VIEWSAN_SENDS(name, ...)                                              \
  VIEWSAN_ROW(name, before_use(call, a); apply_row(row, call, b, c, d, e, f); \
              descriptor_sending(static_cast<int>(a)), after_use(call, a, result), __VA_ARGS__)

// Here the result comes first. The row is skipped when the call fails.
#define VIEWSAN_RECEIVES(name, ...)                  \
  VIEWSAN_ROW(                                       \
      name, before_use(call, a),                     \
      if (after_use(call, a, result)) {              \
        descriptor_received(static_cast<int>(a));    \
        apply_row(row, call, result, b, c, d, e, f); \
      },                                             \
      __VA_ARGS__)

#define VIEWSAN_USES(name)                                                   \
  VIEWSAN_WRAP(Word, name, Word a, Word b, Word c, Word d, Word e, Word f) { \
    const Call call{Caller()};                                               \
    before_use(call, a);                                                     \
    const Word result = real(a, b, c, d, e, f);                              \
    after_use(call, a, result);                                              \
    return result;                                                           \
  }

#define VIEWSAN_SENDS_BUFFER(name) \
  VIEWSAN_SENDS(name, Memory buffer, long size) { call.reads(buffer, size); }
#define VIEWSAN_SENDS_VECTOR(name) \
  VIEWSAN_SENDS(name, const iovec* parts, int count) { reads_vector(call, parts, count); }
#define VIEWSAN_SENDS_NEWS(name) \
  VIEWSAN_SENDS(name, Word /*second*/) {}
#define VIEWSAN_RECEIVES_BUFFER(name)                           \
  VIEWSAN_RECEIVES(name, long size, Memory buffer, long room) { \
    call.writes(buffer, std::min(size, room));                  \
  }
#define VIEWSAN_RECEIVES_VECTOR(name)                                \
  VIEWSAN_RECEIVES(name, long size, const iovec* parts, int count) { \
    writes_vector(call, parts, count, size);                         \
  }

VIEWSAN_SENDS_BUFFER(write)
VIEWSAN_SENDS_BUFFER(pwrite)
VIEWSAN_ALIAS(pwrite64, pwrite);
VIEWSAN_SENDS_BUFFER(send)
VIEWSAN_SENDS_BUFFER(sendto)
VIEWSAN_SENDS_VECTOR(writev)
VIEWSAN_SENDS_VECTOR(vmsplice)
VIEWSAN_SENDS_VECTOR(pwritev)
VIEWSAN_ALIAS(pwritev64, pwritev);
VIEWSAN_SENDS_VECTOR(pwritev2)
VIEWSAN_ALIAS(pwritev64v2, pwritev2);
VIEWSAN_SENDS_NEWS(eventfd_write)
VIEWSAN_SENDS_NEWS(timerfd_settime)
VIEWSAN_SENDS_NEWS(shutdown)
VIEWSAN_SENDS_NEWS(sendfile)
VIEWSAN_ALIAS(sendfile64, sendfile);

// A message may set off a notification.
VIEWSAN_SENDS(mq_send, Memory message, long size) {
  call.reads(message, size);
  hand_to_libc();
}
VIEWSAN_SENDS(mq_timedsend, Memory message, long size) { wrap_mq_send::row(call, message, size); }

VIEWSAN_SENDS(sendmsg, const msghdr* message) {
  if (message != nullptr) reads_vector(call, message->msg_iov, message->msg_iovlen);
}
VIEWSAN_SENDS(sendmmsg, const mmsghdr* messages, unsigned count) {
  for (const mmsghdr& each : std::span(messages, count)) wrap_sendmsg::row(call, &each.msg_hdr);
}

VIEWSAN_ROW(connect, before_use(call, a); apply_row(row, call, a, b, c), after_use(call, a, result),
                                          int descriptor, Memory address, socklen_t size) {
  call.reads(address, size);
  descriptor_connecting(descriptor);
}

VIEWSAN_WRAP(int, epoll_ctl, int epoll, int operation, int descriptor, epoll_event* event) {
  const Call call{Caller()};
  before_use(call, epoll);
  if (operation != EPOLL_CTL_DEL && event != nullptr) {
    call.reads(event);
    descriptor_watched(epoll, descriptor, event->data.u64);
    descriptor_sending(epoll);
  }
  if (operation == EPOLL_CTL_DEL) descriptor_unwatched(epoll, descriptor);
  const int result = real(epoll, operation, descriptor, event);
  after_use(call, epoll, result);
  return result;
}

VIEWSAN_RECEIVES_BUFFER(read)
VIEWSAN_RECEIVES_BUFFER(__read_chk)
VIEWSAN_RECEIVES_BUFFER(pread)
VIEWSAN_ALIAS(pread64, pread);
VIEWSAN_RECEIVES_BUFFER(__pread_chk)
VIEWSAN_ALIAS(__pread64_chk, __pread_chk);
VIEWSAN_RECEIVES_BUFFER(recv)
VIEWSAN_RECEIVES_BUFFER(__recv_chk)
VIEWSAN_RECEIVES_BUFFER(recvfrom)
VIEWSAN_RECEIVES_BUFFER(__recvfrom_chk)
VIEWSAN_RECEIVES_BUFFER(mq_receive)
VIEWSAN_RECEIVES_BUFFER(mq_timedreceive)
VIEWSAN_RECEIVES_VECTOR(readv)
VIEWSAN_RECEIVES_VECTOR(preadv)
VIEWSAN_ALIAS(preadv64, preadv);
VIEWSAN_RECEIVES_VECTOR(preadv2)
VIEWSAN_ALIAS(preadv64v2, preadv2);

VIEWSAN_RECEIVES(eventfd_read, int /*error*/, const u64* value) { call.writes(value); }
VIEWSAN_RECEIVES(recvmsg, long size, msghdr* message) { received_message(call, message, size); }
VIEWSAN_RECEIVES(recvmmsg, int count, mmsghdr* messages) {
  for (mmsghdr& each : std::span(messages, count))
    received_message(call, &each.msg_hdr, each.msg_len);
}
VIEWSAN_RECEIVES(accept, int result) {
  descriptor_opened(result, DescriptorType::accepted_socket, "accept", call.caller);
}
VIEWSAN_RECEIVES(accept4, int result) { wrap_accept::row(call, result); }

#define VIEWSAN_WAITS_FOR_EVENTS(name)                                                       \
  VIEWSAN_ROW(name, before_use(call, a),                                                     \
              if (after_use(call, a, result)) apply_row(row, call, result, a, b), int count, \
              int epoll, const epoll_event* events) {                                        \
    if (count > 0) descriptor_received(epoll);                                               \
    for (const epoll_event& event : std::span(events, count)) {                              \
      if ((event.events & ~EPOLLOUT) != 0) watched_descriptor_ready(epoll, event.data.u64);  \
    }                                                                                        \
    call.writes(events, count * static_cast<long>(sizeof *events));                          \
  }

VIEWSAN_WAITS_FOR_EVENTS(epoll_wait)
VIEWSAN_WAITS_FOR_EVENTS(epoll_pwait)
VIEWSAN_WAITS_FOR_EVENTS(epoll_pwait2)

VIEWSAN_AFTER(poll, int ready, const pollfd* all, nfds_t count) { polled(ready, all, count); }
VIEWSAN_AFTER(__poll_chk, int ready, const pollfd* all, nfds_t count) { polled(ready, all, count); }
VIEWSAN_AFTER(ppoll, int ready, const pollfd* all, nfds_t count) { polled(ready, all, count); }
VIEWSAN_AFTER(__ppoll_chk, int ready, const pollfd* all, nfds_t count) {
  polled(ready, all, count);
}
VIEWSAN_AFTER(select, int ready, int count, const fd_set* readable) {
  selected(ready, count, readable);
}
VIEWSAN_AFTER(pselect, int ready, int count, const fd_set* readable) {
  selected(ready, count, readable);
}

// `fcntl`, `fstat`, `ioctl` and `isatty` are how programs probe a number, so they are not here.
VIEWSAN_USES(lseek)
VIEWSAN_ALIAS(lseek64, lseek);
VIEWSAN_USES(ftruncate)
VIEWSAN_ALIAS(ftruncate64, ftruncate);
VIEWSAN_USES(fsync)
VIEWSAN_USES(fdatasync)
VIEWSAN_USES(fchmod)
VIEWSAN_USES(fchown)
VIEWSAN_USES(fchdir)
VIEWSAN_USES(bind)
VIEWSAN_USES(listen)
VIEWSAN_USES(setsockopt)

}  // namespace viewsan::rt
