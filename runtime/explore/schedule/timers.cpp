#include "explore/schedule/timers.hpp"

#include <poll.h>
#include <sys/ioctl.h>

#include <climits>

#include "base/kernel.hpp"
#include "base/log.hpp"
#include "libc/unwrapped.hpp"
#include "process/deferred_signals.hpp"

namespace viewsan::rt::explore {
namespace {

// <linux/timerfd.h> has it, but clashes with the C library's headers.
constexpr unsigned long kSetExpirations = _IOW('T', 0, u64);

// Returns false when the descriptor has been closed.
bool add_expirations(int descriptor, u64 count) {
  itimerspec setting{};
  if (kernel(SYS_timerfd_gettime, descriptor, &setting) != 0) return false;
  pollfd request{descriptor, POLLIN, 0};
  u64 unread = 0;
  if (kernel(SYS_poll, &request, 1, 0) > 0) kernel(SYS_read, descriptor, &unread, sizeof unread);
  count += unread;
  if (kernel(SYS_ioctl, descriptor, kSetExpirations, &count) == 0) return true;
  fatal("exploring a timerfd needs a kernel that was built with CONFIG_CHECKPOINT_RESTORE");
}

// Like the kernel, this prefers the first thread.
Fiber* receiver_of(const Timer& timer, std::span<Fiber* const> live) {
  const auto found = std::ranges::find_if(live, [&](const Fiber* each) {
    if (timer.kernel_id == 0)
      return ((~each->signal_mask | each->awaited_signals) & bit_of_signal(timer.signal)) != 0;
    return timer.kernel_id ==
           (each->carrier == nullptr ? kernel_thread_id() : each->carrier->kernel_id);
  });
  return found == live.end() ? nullptr : *found;
}

bool is_fatal(const Timer& timer, std::span<Fiber* const> live) {
  if (timer.notice != Timer::Notice::signal) return false;
  const Fiber* receiver = receiver_of(timer, live);
  struct sigaction action{};
  return receiver != nullptr && (receiver->signal_mask & bit_of_signal(timer.signal)) == 0 &&
         libc::unwrapped_sigaction(timer.signal, nullptr, &action) == 0 &&
         action.sa_handler == SIG_DFL;
}

int at_most_int(u64 count) { return static_cast<int>(std::min<u64>(count, INT_MAX)); }

// A timer has one signal pending at most. One that every thread blocks waits in the kernel.
void send_signal(Timer& timer, int id, u64 count, std::span<Fiber* const> live) {
  siginfo_t info{};
  info.si_signo = timer.signal;
  info.si_code = SI_TIMER;
  info.si_timerid = id;
  info.si_value = timer.value;
  info.si_overrun = timer.setting.overruns = at_most_int(count - 1);
  Fiber* receiver = receiver_of(timer, live);
  if (receiver == nullptr) {
    if (timer.kernel_id == 0) kernel(SYS_rt_sigqueueinfo, process_id(), timer.signal, &info);
    return;
  }
  receiver->pending_signals |= bit_of_signal(timer.signal);
  for (siginfo_t& pending : receiver->timer_signals) {
    if (pending.si_signo != timer.signal || pending.si_timerid != id) continue;
    pending.si_overrun = timer.setting.overruns = at_most_int(pending.si_overrun + count);
    return;
  }
  receiver->timer_signals.push_back(info);
}

}  // namespace

void Timers::disarm_all() {
  for (auto& [key, timer] : timers_) {
    timer.setting = {};
    timer.has_helper = false;
  }
}

Timer* Timers::find(Key key) {
  const auto found = timers_.find(key);
  return found == timers_.end() ? nullptr : &found->second;
}

const Timer* Timers::next(std::span<Fiber* const> live) {
  const Timer* first = nullptr;
  for (auto& [key, timer] : timers_) {
    Timer::Setting& setting = timer.setting;
    if (setting.due == kNever || setting.is_unheard || timer.notice == Timer::Notice::none)
      continue;
    setting.is_fatal = setting.is_fatal && is_fatal(timer, live);
    if (!setting.is_fatal && (first == nullptr || setting.due < first->setting.due)) first = &timer;
  }
  return first;
}

void Timers::ring(Nanoseconds now, std::span<Fiber* const> live) {
  for (auto& [key, timer] : timers_) {
    Timer::Setting& setting = timer.setting;
    if (setting.due > now) continue;
    const u64 count = setting.interval == 0 ? 1 : 1 + ((now - setting.due) / setting.interval);
    setting.due = setting.interval == 0 ? kNever : setting.due + (count * setting.interval);
    setting.is_unheard = true;
    if (timer.notice == Timer::Notice::descriptor) {
      if (!add_expirations(timer.descriptor, count)) setting = {};
    } else if (timer.notice == Timer::Notice::signal) {
      send_signal(timer, key.first == Family::posix ? static_cast<int>(key.second) : -1, count,
                  live);
    } else if (timer.notice == Timer::Notice::thread) {
      setting.overruns = at_most_int(count - 1);
      setting.is_pending = true;
    }
  }
}

void Timers::note_that_thread_ran() {
  for (auto& [key, timer] : timers_) timer.setting.is_unheard = false;
}

void raise_pending(Fiber& self, int signal) {
  const auto is_this = [&](const siginfo_t& each) { return each.si_signo == signal; };
  const auto info = std::ranges::find_if(self.timer_signals, is_this);
  if (info == self.timer_signals.end()) {
    kernel(SYS_tgkill, process_id(), kernel_thread_id(), signal);
  } else {
    const siginfo_t copy = *info;
    self.timer_signals.erase(info);
    kernel(SYS_rt_tgsigqueueinfo, process_id(), kernel_thread_id(), signal, &copy);
  }
  if (std::ranges::none_of(self.timer_signals, is_this))
    self.pending_signals &= ~bit_of_signal(signal);
}

}  // namespace viewsan::rt::explore
