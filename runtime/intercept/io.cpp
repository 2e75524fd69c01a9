// The calls that read and write through any descriptor. What is sent is checked before the call and
// what is received after it, so that the buffers lie on the right sides of the kernel's ordering.
#include "intercept/io.hpp"

#include <net/if.h>
#include <sys/ioctl.h>

#include <climits>
#include <ctime>

namespace viewsan::rt {
namespace {

// The numbers of many requests misstate their arguments, so only the common ones are known.
Touch argument_of_request(unsigned request, Word argument) {
  switch (request) {
    case FIONREAD:
    case TIOCOUTQ:
    case TIOCGPGRP:
    case TIOCGPTN:
    case TIOCMGET:
      return out<int>(argument);
    case FIONBIO:
    case FIOASYNC:
    case TIOCSPGRP:
    case TIOCMSET:
      return in<int>(argument);
    case TIOCGWINSZ:
      return out<winsize>(argument);
    case TIOCSWINSZ:
      return in<winsize>(argument);
    case SIOCGIFADDR:
    case SIOCGIFFLAGS:
    case SIOCGIFHWADDR:
    case SIOCGIFINDEX:
    case SIOCGIFMTU:
    case SIOCGIFNETMASK:
      return out<ifreq>(argument);
    default:
      return in(0, 0);
  }
}

}  // namespace

bool after_use(const Call& call, Word descriptor, Word result) {
  if (if_done(result)) return true;
  if (errno == EBADF) descriptor_refused(as_int(descriptor), call.caller);
  if (errno == EPIPE || errno == ECONNRESET || errno == ECONNREFUSED)
    descriptor_hung_up(as_int(descriptor));
  return false;
}

std::span<const iovec> parts_at(Word array, Word count) {
  if (count > IOV_MAX || !is_readable({array, array + (count * sizeof(iovec))})) return {};
  return {pointer_to<const iovec>(array), count};
}

void offer_parts(const Call& call, Offer& offer, std::span<const iovec> parts) {
  call.reads(parts.data(), static_cast<long>(parts.size_bytes()));
  for (const iovec& part : parts) offer.add(Range::of(part.iov_base, part.iov_len));
}

void fills_parts(const Call& call, std::span<const iovec> parts, Size filled) {
  call.reads(parts.data(), static_cast<long>(parts.size_bytes()));
  for (const iovec& part : parts) {
    const Size size = std::min(filled, part.iov_len);
    call.writes(part.iov_base, static_cast<long>(size));
    filled -= size;
  }
}

VIEWSAN_SENDS(write, offer.add({b, b + c}), count_of(result))
VIEWSAN_FORMS(write, __write, pwrite, __pwrite64, send, __send)
VIEWSAN_ALIAS(pwrite64, pwrite);
VIEWSAN_SYSTEM_CALL(write, pwrite64)

VIEWSAN_SENDS(writev, offer_parts(call, offer, parts_at(b, as_int(c))), count_of(result))
VIEWSAN_FORMS(writev, vmsplice, pwritev, pwritev64, pwritev2, pwritev64v2)

VIEWSAN_RECEIVES(read, out(b, std::min(result, c)))
VIEWSAN_FORMS(read, __read, __read_chk, pread, __pread64, __pread_chk, __pread64_chk, recv,
              __recv_chk)
VIEWSAN_ALIAS(pread64, pread);
VIEWSAN_SYSTEM_CALL(read, pread64)

VIEWSAN_USES_AND(readv, , descriptor_received(as_int(a));
                 fills_parts(call, {pointer_to<const iovec>(b), static_cast<u32>(c)}, result))
VIEWSAN_FORMS(readv, preadv, preadv64, preadv2, preadv64v2)

VIEWSAN_RECEIVES(eventfd_read, out<u64>(b))
VIEWSAN_USES_AND(eventfd_write, descriptor_sending(as_int(a)), )
VIEWSAN_FORMS(eventfd_write, shutdown)

// The thread that the timer wakes may free its setting at once.
VIEWSAN_SENDS(timerfd_settime, offer.add({c, c + sizeof(itimerspec)}),
              if_done(result) ? kNoLimit : 0)
VIEWSAN_USES(timerfd_gettime, out<itimerspec>(b))

// `fcntl`, `fstat`, `ioctl` and `isatty` are how programs probe a number, so they are no uses.
VIEWSAN_AFTER(ioctl, int result, int descriptor, unsigned request, Word argument) {
  if (result == -1) return;
  if (request == TIOCGPTPEER)
    descriptor_opened(result, DescriptorType::unknown, "ioctl", call.caller);
  if (request == FIONREAD && value_at<int>(argument) > 0) descriptor_received(descriptor);
  check_touches(call, {argument_of_request(request, argument)});
}

VIEWSAN_USES(lseek)
VIEWSAN_FORMS(lseek, lseek64, ftruncate, ftruncate64, fallocate, fallocate64, fsync, fdatasync,
              syncfs, sync_file_range, readahead, fchmod, fchown, fchdir, inotify_rm_watch)
// These return their error, so only a race with a close is found.
VIEWSAN_FORMS(lseek, posix_fallocate, posix_fallocate64, posix_fadvise, posix_fadvise64)
VIEWSAN_USES(futimens, in<timespec[2]>(b))
VIEWSAN_FORMS(futimens, futimes)
VIEWSAN_USES(getdents64, out(b, result))
VIEWSAN_USES(fgetxattr, in_text(b), out(c, std::min(result, d)))
VIEWSAN_USES(fsetxattr, in_text(b), in(c, d))
VIEWSAN_USES(flistxattr, out(b, std::min(result, c)))
VIEWSAN_USES(fremovexattr, in_text(b))
VIEWSAN_USES_AND(inotify_add_watch, reads_path(call, b); descriptor_sending(as_int(a)), )

VIEWSAN_SYSTEM_CALLS(write, writev, vmsplice, pwritev, pwritev2, read, readv, preadv, preadv2,
                     shutdown, timerfd_settime, timerfd_gettime, ioctl, lseek, ftruncate, fallocate,
                     fsync, fdatasync, syncfs, sync_file_range, readahead, fchmod, fchown, fchdir,
                     getdents64, fgetxattr, fsetxattr, flistxattr, fremovexattr, inotify_add_watch,
                     inotify_rm_watch)
VIEWSAN_SYSTEM_CALL(getdents64, getdents)
VIEWSAN_SYSTEM_CALL(posix_fadvise, fadvise64)

}  // namespace viewsan::rt
