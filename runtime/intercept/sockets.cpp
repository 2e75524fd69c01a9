// The calls on sockets that take an address, a message or an option.
#include <sys/socket.h>

#include <climits>

#include "intercept/io.hpp"

namespace viewsan::rt {
namespace {

SocketAddress address_at(Word address, socklen_t size) {
  if (address == 0 || size > sizeof(sockaddr_storage) || !is_readable({address, address + size}))
    return {};
  return {pointer_to<const char>(address), size};
}

SocketAddress reads_address(const Call& call, Word address, socklen_t size) {
  const SocketAddress bytes = address_at(address, size);
  call.reads(bytes.data(), static_cast<long>(bytes.size()));
  return bytes;
}

// A buffer whose size goes in, and is replaced by that of the whole answer, which may not fit.
class Answer {
 public:
  Answer(Word buffer, Word size)
      : buffer_(buffer),
        size_(buffer == 0 ? 0 : size),
        room_(size_ == 0 ? 0 : try_value_at<socklen_t>(size_).value_or(0)) {}

  void given(const Call& call) const {
    check_touches(
        call, {out<socklen_t>(size_), out(buffer_, std::min(room_, value_at<socklen_t>(size_)))});
  }

 private:
  Word buffer_;
  Word size_;
  socklen_t room_;
};

template <class Visit>
void for_each_passed_descriptor(msghdr message, Visit visit) {
  constexpr int kProcessDescriptor = 4;  // SCM_PIDFD, which glibc 2.36 does not name.
  const Range control = Range::of(message.msg_control, message.msg_controllen);
  if (!is_readable(control)) return;
  for (cmsghdr* part = CMSG_FIRSTHDR(&message); part != nullptr;
       part = CMSG_NXTHDR(&message, part)) {
    if (part->cmsg_len < CMSG_LEN(0) || part->cmsg_len > control.end - address_of(part)) return;
    if (part->cmsg_level != SOL_SOCKET) continue;
    if (part->cmsg_type != SCM_RIGHTS && part->cmsg_type != kProcessDescriptor) continue;
    std::ranges::for_each(std::span(reinterpret_cast<int*>(CMSG_DATA(part)),
                                    (part->cmsg_len - CMSG_LEN(0)) / sizeof(int)),
                          visit);
  }
}

// Returns where the message goes.
SocketAddress offer_message(const Call& call, Offer& offer, Word address) {
  const std::optional<msghdr> message = try_value_at<msghdr>(address);
  if (!message) return {};
  call.reads(pointer_to(address), offsetof(msghdr, msg_flags));
  offer_parts(call, offer, parts_at(address_of(message->msg_iov), message->msg_iovlen));
  if (is_readable(Range::of(message->msg_control, message->msg_controllen)))
    call.reads(message->msg_control, static_cast<long>(message->msg_controllen));
  for_each_passed_descriptor(*message, [&](int descriptor) {
    descriptor_using(descriptor, call.caller);
    descriptor_passing(descriptor);
  });
  return reads_address(call, address_of(message->msg_name), message->msg_namelen);
}

void received_message(const Call& call, const msghdr& message, Size size) {
  call.reads(&message);
  call.writes(&message.msg_flags);
  call.writes(&message.msg_controllen);
  call.writes(message.msg_control, static_cast<long>(message.msg_controllen));
  fills_parts(call, {message.msg_iov, message.msg_iovlen}, size);
  for_each_passed_descriptor(message, [&](int descriptor) {
    descriptor_opened(descriptor, DescriptorType::unknown, "recvmsg", call.caller);
  });
}

Answer sender_of(Word message) {
  return {try_value_at<Word>(message + offsetof(msghdr, msg_name)).value_or(0),
          message + offsetof(msghdr, msg_namelen)};
}

// A socket that sends to an address gets one of its own.
template <class Perform>
Word send_to(const Call& call, Word socket, Offer& offer, SocketAddress to, Perform perform) {
  before_use(call, socket);
  descriptor_sending(as_int(socket), to);
  const Word result = perform();
  offer.settle(count_of(result));
  if (after_use(call, socket, result) && !to.empty()) descriptor_named(as_int(socket));
  return result;
}

template <class Perform>
Word receive_from(const Call& call, Word socket, Word buffer, Word room, Answer sender,
                  Perform perform) {
  before_use(call, socket);
  const Word result = perform();
  if (!after_use(call, socket, result)) return result;
  descriptor_received(as_int(socket));
  check_touches(call, {out(buffer, std::min(result, room))});
  sender.given(call);
  return result;
}

}  // namespace

VIEWSAN_USES_AND(bind, reads_address(call, b, c), descriptor_named(as_int(a)))
VIEWSAN_USES_AND(listen, , descriptor_named(as_int(a)))
VIEWSAN_USES_AND(connect, descriptor_connecting(as_int(a), reads_address(call, b, c)),
                 descriptor_named(as_int(a)))
VIEWSAN_FORMS(connect, __connect)

VIEWSAN_USES_AND(accept, const Answer peer(b, c), descriptor_received(as_int(a)); peer.given(call);
                 descriptor_opened(as_int(result), DescriptorType::accepted_socket, "accept",
                                   call.caller))
VIEWSAN_FORMS(accept, accept4)

// The kernel takes as much as the option needs, which is at least an `int` if there is that much.
VIEWSAN_USES(setsockopt, in(d, std::min<Word>(as_int(e), sizeof(int))))

// These three also tell a socket from other things, so they are probes.
#define VIEWSAN_ANSWERS(name, buffer, size)     \
  VIEWSAN_AROUND(name) {                        \
    const Answer answer(buffer, size);          \
    const Word result = real(a, b, c, d, e, f); \
    if (if_done(result)) answer.given(call);    \
    return result;                              \
  }

VIEWSAN_ANSWERS(getsockname, b, c)
VIEWSAN_ANSWERS(getpeername, b, c)
VIEWSAN_ANSWERS(getsockopt, d, e)

VIEWSAN_AROUND(sendto) {
  Offer offer(call.caller);
  offer.add({b, b + c});
  return send_to(call, a, offer, reads_address(call, e, f), [&] { return real(a, b, c, d, e, f); });
}

VIEWSAN_AROUND(sendmsg) {
  Offer offer(call.caller);
  return send_to(call, a, offer, offer_message(call, offer, b),
                 [&] { return real(a, b, c, d, e, f); });
}

// Each message is offered before any is sent, so that all are checked at one time.
VIEWSAN_AROUND(sendmmsg) {
  const std::span all(pointer_to<const mmsghdr>(b), std::min<u32>(c, IOV_MAX));
  Offer offer(call.caller);
  before_use(call, a);
  for (const mmsghdr& each : all) offer_message(call, offer, address_of(&each));
  for (const mmsghdr& each : all) {
    const msghdr message = try_value_at<msghdr>(address_of(&each)).value_or(msghdr{});
    descriptor_sending(as_int(a), address_at(address_of(message.msg_name), message.msg_namelen));
  }
  const Word result = real(a, b, c, d, e, f);
  Size taken = 0;
  for (const mmsghdr& each : all.first(static_cast<u32>(count_of(result)))) {
    call.writes(&each.msg_len);
    taken += each.msg_len;
  }
  offer.settle(taken);
  if (after_use(call, a, result)) descriptor_named(as_int(a));
  return result;
}

VIEWSAN_AROUND(recvfrom) {
  return receive_from(call, a, b, c, {e, f}, [&] { return real(a, b, c, d, e, f); });
}
VIEWSAN_WRAP(Word, __recvfrom_chk, VIEWSAN_WORDS, Word g) {
  return receive_from(Call(Caller()), a, b, c, {f, g}, [&] { return real(a, b, c, d, e, f, g); });
}

VIEWSAN_USES_AND(recvmsg, const Answer sender = sender_of(b), descriptor_received(as_int(a));
                 sender.given(call); received_message(call, *pointer_to<msghdr>(b), result))

static void received_messages(const Call& call, std::span<const mmsghdr> messages) {
  for (const mmsghdr& each : messages) {
    call.writes(&each.msg_len);
    // The room that there was for the name is no longer known.
    call.writes(each.msg_hdr.msg_name, std::min<long>(each.msg_hdr.msg_namelen, 1));
    received_message(call, each.msg_hdr, each.msg_len);
  }
}
VIEWSAN_USES_AND(recvmmsg, , descriptor_received(as_int(a));
                 received_messages(call, {pointer_to<mmsghdr>(b), static_cast<u32>(result)}))

VIEWSAN_SYSTEM_CALLS(bind, listen, connect, accept, accept4, setsockopt, getsockname, getpeername,
                     getsockopt, sendto, sendmsg, sendmmsg, recvfrom, recvmsg, recvmmsg)

}  // namespace viewsan::rt
