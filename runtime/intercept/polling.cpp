// The calls that wait for any of several descriptors. One that is ready has been seen to be.
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

#include "intercept/io.hpp"

namespace viewsan::rt {
namespace {

// The kernel looks no further than its own table, so `count` may be more than the sets hold.
void selected(const Call& call, int ready, int count, const fd_set* readable, Memory writable,
              Memory exceptional) {
  for (int each = 0, left = ready; left > 0 && readable != nullptr && each < count; ++each) {
    const auto* word = pointer_to<const fd_mask>(address_of(readable)) + (each / NFDBITS);
    if (each % FD_SETSIZE == 0 && !is_readable(Range::of(word, sizeof *word))) break;
    if ((*word >> each % NFDBITS & 1) == 0) continue;
    descriptor_polled(each);
    --left;
  }
  const int size = (std::min(count, FD_SETSIZE) + 7) / 8;
  for (const Memory set : {Memory{readable}, writable, exceptional}) call.writes(set, size);
}

void got_events(const Call& call, int epoll, std::span<const epoll_event> events) {
  if (!events.empty()) descriptor_received(epoll);
  for (const epoll_event& event : events) {
    if ((event.events & ~EPOLLOUT) != 0) watched_descriptor_ready(epoll, event.data.u64);
  }
  call.writes(events.data(), static_cast<long>(events.size_bytes()));
}

void controlling(const Call& call, int epoll, int operation, int descriptor, Word event) {
  if (operation == EPOLL_CTL_DEL) return descriptor_unwatched(epoll, descriptor);
  if (const std::optional<epoll_event> wanted = try_value_at<epoll_event>(event)) {
    call.reads(pointer_to<epoll_event>(event));
    descriptor_watched(epoll, descriptor, wanted->data.u64);
    descriptor_sending(epoll);
  }
}

}  // namespace

VIEWSAN_AFTER(poll, int ready, const pollfd* first, unsigned count) {
  const std::span all(first, ready < 0 ? 0 : count);
  for (const pollfd& each : all) {
    if ((each.revents & ~POLLOUT) != 0) descriptor_polled(each.fd);
  }
  if (!call.is_checked()) return;
  call.reads(first, static_cast<long>(all.size_bytes()));
  for (const pollfd& each : all) call.writes(&each.revents);
}
VIEWSAN_FORMS(poll, __poll, __poll_chk, ppoll, __ppoll_chk)

VIEWSAN_AFTER(pselect, int ready, int count, const fd_set* readable, Memory writable,
              Memory exceptional) {
  if (ready >= 0) selected(call, ready, count, readable, writable, exceptional);
}
VIEWSAN_SYSTEM_CALL(pselect, pselect6)
VIEWSAN_AFTER(select, int ready, int count, const fd_set* readable, Memory writable,
              Memory exceptional, const timeval* time_left) {
  if (ready < 0) return;
  selected(call, ready, count, readable, writable, exceptional);
  call.writes(time_left);
}
VIEWSAN_FORMS(select, __select)

VIEWSAN_USES_AND(epoll_ctl, controlling(call, as_int(a), as_int(b), as_int(c), d), )
VIEWSAN_USES_AND(epoll_wait, ,
                 got_events(call, as_int(a),
                            {pointer_to<epoll_event>(b), static_cast<u32>(result)}))
VIEWSAN_FORMS(epoll_wait, epoll_pwait, epoll_pwait2)

VIEWSAN_SYSTEM_CALLS(poll, ppoll, select, epoll_ctl, epoll_wait, epoll_pwait, epoll_pwait2)

}  // namespace viewsan::rt
