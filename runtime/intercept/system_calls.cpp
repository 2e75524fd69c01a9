// `syscall`, through which programs reach futexes, and go round libc's functions to avoid a
// cancellation point or an old glibc. Most of its rows stand beside those of the functions.
#include <linux/futex.h>
#include <linux/sched.h>

#include <array>
#include <csignal>
#include <span>

#include "checks/descriptors.hpp"
#include "checks/futexes.hpp"
#include "checks/pause_points.hpp"
#include "intercept/function_model.hpp"
#include "intercept/rows.hpp"
#include "process/exit.hpp"
#include "process/lifecycle.hpp"
#include "process/signals.hpp"

extern "C" viewsan::rt::SystemCallRow __start_viewsan_system_calls[], __stop_viewsan_system_calls[];

namespace viewsan::rt {
namespace {

// Threads that fill the index at once store the same values.
const SystemCallRow* row_of(long number) {
  static constinit std::array<std::atomic<const SystemCallRow*>, 512> index{};
  static constinit std::atomic<bool> is_filled = false;
  if (!is_filled) {
    for (const auto& row : std::span(__start_viewsan_system_calls, __stop_viewsan_system_calls))
      index[row.number] = &row;
    is_filled = true;
  }
  return static_cast<Size>(number) < index.size() ? index[number].load() : nullptr;
}

// A child with a stack of its own does not come back here.
template <class Perform>
Word cloned(const Call& call, u64 flags, Word stack, Word pidfd, Perform perform) {
  const bool forks = (flags & CLONE_VM) == 0 && stack == 0;
  if (forks) before_fork();
  const Word child = perform();
  if (forks) child == 0 ? after_fork_in_child() : after_fork_in_parent();
  if (if_positive(child) && (flags & CLONE_PIDFD) != 0) {
    descriptor_opened(value_at<int>(pidfd), DescriptorType::itself, "clone", call.caller);
    call.writes(pointer_to<int>(pidfd));
  }
  return child;
}

}  // namespace

VIEWSAN_WRAP(Word, syscall, long number, VIEWSAN_WORDS) {
  const SystemCall perform{number, Caller()};
  const SystemCallRow* row = row_of(number);
  return row == nullptr ? perform(a, b, c, d, e, f)
                        : row->around(Call(perform.caller), perform, a, b, c, d, e, f);
}

Word SystemCall::operator()(VIEWSAN_WORDS) const {
  const std::optional<long> modelled =
      explore::is_explored() ? explore::run_system_call(number, {a, b, c, d, e, f}, caller)
                             : std::nullopt;
  return modelled ? *modelled : wrap_syscall::real(number, a, b, c, d, e, f);
}

VIEWSAN_AROUND_SYSTEM_CALL(futex) {
  const FutexCall futex{a, as_int(b), static_cast<u32>(c), e};
  futex_calling(futex);
  const Word result = [&] {
    const int command = futex.operation & FUTEX_CMD_MASK;
    const bool waits = command == FUTEX_WAIT || command == FUTEX_WAIT_BITSET;
    const TimedWait timed(pointer_to<timespec>(waits ? d : 0), call.caller,
                          command == FUTEX_WAIT ? TimedWait::End::length : TimedWait::End::moment);
    const FutexWait wait(futex, d != 0, call.caller);
    return real(a, b, c, d, e, f);
  }();
  if (if_done(result)) futex_succeeded(futex);
  return result;
}

VIEWSAN_AROUND_SYSTEM_CALL(fork) {
  return cloned(call, 0, 0, 0, [&] { return real(a, b, c, d, e, f); });
}
VIEWSAN_AROUND_SYSTEM_CALL(clone) {
  return cloned(call, a, b, c, [&] { return real(a, b, c, d, e, f); });
}
VIEWSAN_AROUND_SYSTEM_CALL(clone3) {
  clone_args request{};
  if (b < CLONE_ARGS_SIZE_VER0 || !is_readable({a, a + CLONE_ARGS_SIZE_VER0}))
    return real(a, b, c, d, e, f);
  std::memcpy(&request, pointer_to(a), CLONE_ARGS_SIZE_VER0);
  return cloned(call, request.flags, request.stack, request.pidfd,
                [&] { return real(a, b, c, d, e, f); });
}

VIEWSAN_AROUND_SYSTEM_CALL(exit_group) { return real(exiting_at_once(as_int(a)), b, c, d, e, f); }

#define VIEWSAN_SENDS_SIGNAL(name, signal) \
  VIEWSAN_AROUND_SYSTEM_CALL(name) {       \
    signal_sending(as_int(signal));        \
    return real(a, b, c, d, e, f);         \
  }

VIEWSAN_SENDS_SIGNAL(kill, b)
VIEWSAN_SENDS_SIGNAL(tkill, b)
VIEWSAN_SENDS_SIGNAL(tgkill, c)
VIEWSAN_SENDS_SIGNAL(rt_sigqueueinfo, b)
VIEWSAN_SENDS_SIGNAL(rt_tgsigqueueinfo, c)
VIEWSAN_SENDS_SIGNAL(pidfd_send_signal, b)
VIEWSAN_SENDS_SIGNAL(alarm, SIGALRM)
VIEWSAN_SENDS_SIGNAL(setitimer, (as_int(a) == 0 ? SIGALRM : SIGVTALRM + as_int(a) - 1))
VIEWSAN_FORM(raw_pidfd_send_signal, pidfd_send_signal)

VIEWSAN_AROUND_SYSTEM_CALL(rt_sigtimedwait) {
  const Word signal = real(a, b, c, d, e, f);
  if (if_done(signal)) signal_accepted(as_int(signal));
  return signal;
}

}  // namespace viewsan::rt
