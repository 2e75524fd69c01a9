// `syscall`, through which programs reach futexes, and go round libc's functions to avoid a
// cancellation point or an old glibc. It is observed as far as it orders threads or ends a
// resource.
#include <algorithm>
#include <array>
#include <csignal>

#include "checks/descriptors.hpp"
#include "checks/futexes.hpp"
#include "intercept/function_model.hpp"
#include "process/exit.hpp"
#include "process/lifecycle.hpp"
#include "process/signals.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {
namespace {

using Arguments = std::array<Word, 6>;

constexpr long kSending[] = {SYS_write,  SYS_writev,  SYS_pwrite64, SYS_pwritev, SYS_pwritev2,
                             SYS_sendto, SYS_sendmsg, SYS_sendmmsg, SYS_shutdown};
constexpr long kReceiving[] = {SYS_read,     SYS_readv,   SYS_pread64,  SYS_preadv, SYS_preadv2,
                               SYS_recvfrom, SYS_recvmsg, SYS_recvmmsg, SYS_accept, SYS_accept4};

struct Opening {
  long number;
  const char* name;
  DescriptorType type;
};

constexpr Opening kOpenings[] = {
    {SYS_open, "open", DescriptorType::unknown},
    {SYS_openat, "openat", DescriptorType::unknown},
    {SYS_openat2, "openat2", DescriptorType::unknown},
    {SYS_memfd_create, "memfd_create", DescriptorType::unknown},
    {SYS_socket, "socket", DescriptorType::socket},
    {SYS_accept, "accept", DescriptorType::accepted_socket},
    {SYS_accept4, "accept", DescriptorType::accepted_socket},
    {SYS_eventfd2, "eventfd", DescriptorType::itself},
    {SYS_pidfd_open, "pidfd_open", DescriptorType::itself},
    {SYS_io_uring_setup, "io_uring_setup", DescriptorType::itself},
    {SYS_perf_event_open, "perf_event_open", DescriptorType::itself},
};

FutexCall futex_call(const Arguments& words) {
  return {words[0], static_cast<int>(words[1]), static_cast<u32>(words[2]), words[4]};
}

bool forks(long number, const Arguments& words) {
  return number == SYS_fork || (number == SYS_clone && (words[0] & CLONE_VM) == 0 && words[1] == 0);
}

void before_call(long number, Arguments& words, Caller caller) {
  const auto first = static_cast<int>(words[0]);
  switch (number) {
    case SYS_futex:
      return futex_calling(futex_call(words));
    case SYS_close:
      if (first == symbolizer_descriptor()) words[0] = ~Word{0};
      return close_called(static_cast<int>(words[0]), caller);
    case SYS_kill:
    case SYS_tkill:
      return signal_sending(static_cast<int>(words[1]));
    case SYS_tgkill:
    case SYS_rt_tgsigqueueinfo:
      return signal_sending(static_cast<int>(words[2]));
    case SYS_exit_group:
      words[0] = exiting_at_once(first);
      return;
    default:
      if (std::ranges::count(kSending, number) != 0) descriptor_sending(first);
  }
}

void after_success(long number, const Arguments& words, int result, Caller caller) {
  if (number == SYS_futex) return futex_succeeded(futex_call(words));
  if (std::ranges::count(kReceiving, number) != 0) descriptor_received(static_cast<int>(words[0]));
  const auto* opening = std::ranges::find(kOpenings, number, &Opening::number);
  if (opening != std::end(kOpenings))
    descriptor_opened(result, opening->type, opening->name, caller);
}

}  // namespace

VIEWSAN_WRAP(long, syscall, long number, Word a, Word b, Word c, Word d, Word e, Word f) {
  Arguments words = {a, b, c, d, e, f};
  before_call(number, words, Caller());
  if (forks(number, words)) before_fork();
  const std::optional<long> modelled =
      explore::is_explored() ? explore::run_system_call(number, words, Caller()) : std::nullopt;
  const long result = modelled ? *modelled : real(number, words[0], b, c, d, e, f);
  if (forks(number, words)) result == 0 ? after_fork_in_child() : after_fork_in_parent();
  if (result != -1) after_success(number, words, static_cast<int>(result), Caller());
  return result;
}

}  // namespace viewsan::rt
