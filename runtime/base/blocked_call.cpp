#include "base/blocked_call.hpp"

#include <fmt/core.h>

#include <cstdlib>
#include <ctime>

#include "arch/signals.hpp"
#include "base/lock.hpp"

namespace viewsan::rt {
namespace {

constexpr long kComputingUs = 1000;

VIEWSAN_TLS BlockedCall last_repeated;
VIEWSAN_TLS u64 first_repeated_ms = 0;

long processor_time_us(int kernel_id) {
  constexpr unsigned kSchedulerClockOfThread = 6;
  timespec time{};
  kernel(SYS_clock_gettime, ~static_cast<unsigned>(kernel_id) << 3 | kSchedulerClockOfThread,
         &time);
  return (time.tv_sec * 1000000) + (time.tv_nsec / 1000);
}

std::optional<BlockedCall> parse(std::string& text) {
  char* rest = text.data();
  BlockedCall call{.number = std::strtol(rest, &rest, 10)};
  if (call.number < 0) return std::nullopt;  // It waits for a page, say.
  for (u64& argument : call.arguments) argument = std::strtoull(rest, &rest, 16);
  call.stack_pointer = std::strtoull(rest, &rest, 16);
  call.program_counter = std::strtoull(rest, &rest, 16);
  return call;
}

// A signal that came meanwhile would have interrupted the call anyway.
bool is_handler_due(const ucontext_t& context) {
  u64 pending = 0;
  kernel(SYS_rt_sigpending, &pending, sizeof pending);
  for (; pending != 0; pending &= pending - 1) {
    const int signal = std::countr_zero(pending) + 1;
    if (sigismember(&context.uc_sigmask, signal) == 0 &&
        address_of(arch::signal_handler(signal)) > address_of(SIG_IGN)) {
      return true;
    }
  }
  return false;
}

// For these the kernel keeps the deadline. The others that have a timeout mostly update it in
// place.
bool has_restart_block(const BlockedCall& call) {
  if (call.number == SYS_clock_nanosleep) return (call.arguments[1] & TIMER_ABSTIME) == 0;
  return call.number == SYS_poll || call.number == SYS_nanosleep || call.number == SYS_futex ||
         call.number == SYS_restart_syscall;
}

// Each repetition starts an epoll's timeout anew, so frequent ones would keep it from ever ending.
bool has_timed_out(const BlockedCall& call) {
  const auto timeout_ms = static_cast<int>(call.arguments[3]);
  if ((call.number != SYS_epoll_wait && call.number != SYS_epoll_pwait) || timeout_ms < 0)
    return false;
  if (std::exchange(last_repeated, call) != call) first_repeated_ms = monotonic_ms();
  if (monotonic_ms() < first_repeated_ms + timeout_ms) return false;
  last_repeated = {};
  return true;
}

}  // namespace

std::optional<BlockedCall> BlockedCall::of(int kernel_id, u64 deadline_ms) {
  const std::string path = fmt::format("/proc/self/task/{}/syscall", kernel_id);
  const long start = processor_time_us(kernel_id);
  for (Backoff backoff;; backoff.wait()) {
    std::optional<std::string> text = read_file(path);
    if (!text) return std::nullopt;
    if (!text->starts_with("running")) return parse(*text);
    if (processor_time_us(kernel_id) - start > kComputingUs || monotonic_ms() >= deadline_ms)
      return std::nullopt;
  }
}

// An interrupted `close` has closed its descriptor.
void BlockedCall::resume(ucontext_t& context) const {
  if (arch::program_counter(context) != program_counter ||
      arch::stack_pointer(context) != stack_pointer ||
      arch::system_call_arguments(context) != arguments ||
      arch::system_call_result(context) != -EINTR || number == SYS_close ||
      is_handler_due(context)) {
    return;
  }
  if (has_restart_block(*this)) return arch::continue_system_call(context);
  has_timed_out(*this) ? void(arch::system_call_result(context) = 0)
                       : arch::repeat_system_call(context, number);
}

}  // namespace viewsan::rt
