#include "explore/schedule/watchdog.hpp"

#include <cstring>

#include "arch/signals.hpp"
#include "base/modules.hpp"
#include "explore/schedule/execution.hpp"
#include "libc/threads.hpp"
#include "libc/unwrapped.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr long kTick = 20 * kMillisecond;
constexpr Nanoseconds kLongestTurn = 250 * kMillisecond;  // Of processor time.
constexpr u32 kMostTurnsCutShort = 16;

struct Watch {
  int timer = -1;
  u64 progress = 0;
  Nanoseconds since = 0;
  u32 turns = 0;
};

constinit Watch watch;

Nanoseconds processor_time() {
  timespec time{};
  kernel(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, &time);
  return (time.tv_sec * kSecond) + time.tv_nsec;
}

bool ends_system_calls(int signal) {
  struct sigaction action{};
  return signal != 0 && libc::unwrapped_sigaction(signal, nullptr, &action) == 0 &&
         action.sa_handler != SIG_IGN && action.sa_handler != SIG_DFL &&
         (action.sa_flags & SA_RESTART) == 0;
}

void on_tick(int /*signal*/, siginfo_t* /*info*/, void* context) {
  if (!is_explored()) return;
  Execution& run = execution();
  auto& interrupted = *static_cast<ucontext_t*>(context);
  if (std::exchange(watch.progress, run.progress()) != run.progress()) {
    watch.since = processor_time();
    watch.turns = 0;
    return;
  }
  if (role_at(arch::program_counter(interrupted)) == ModuleRole::runtime) return;
  const Section section;
  if (!arch::is_in_system_call(interrupted)) {
    const Nanoseconds spent = processor_time() - watch.since;
    if (spent > kLongestComputationSeconds * kSecond) run.end(Ending::gave_up);
    const bool has_verdict = run.record().ending != Ending::unknown;
    const bool awaits_timer = run.next_ring() <= run.scheduler.time.now() + spent;
    const bool is_turn_over = spent >= (watch.turns + 1) * kLongestTurn &&
                              watch.turns < kMostTurnsCutShort && run.live().size() > 1;
    if (!has_verdict && !awaits_timer && !is_turn_over) return;
    if (awaits_timer) run.scheduler.time.pass_to(run.next_ring());
    if (is_turn_over) ++watch.turns;
  }
  run.record().stalled = true;
  run.self().last_signal = 0;
  run.take({.action = Action::stall, .touch = kEverything});
  if (arch::is_in_system_call(interrupted) && ends_system_calls(run.self().last_signal))
    arch::interrupt_system_call(interrupted);
}

}  // namespace

// The handler runs on the thread's own stack and blocks nothing, so it can switch to another.
void start_watchdog() {
  struct sigaction action{};
  action.sa_sigaction = on_tick;
  action.sa_flags = SA_SIGINFO | SA_RESTART | SA_NODEFER;
  libc::unwrapped_sigaction(kWatchdogSignal, &action, nullptr);
  sigevent event{};
  event.sigev_signo = kWatchdogSignal;
  libc::direct_to_thread(event, kernel_thread_id());
  watch = {.progress = ~u64{0}};
  const itimerspec period{{0, kTick}, {0, kTick}};
  if (kernel(SYS_timer_create, CLOCK_MONOTONIC, &event, &watch.timer) == 0) {
    kernel(SYS_timer_settime, watch.timer, 0, &period, nullptr);
  }
}

void stop_watchdog() { kernel(SYS_timer_delete, std::exchange(watch.timer, -1)); }

}  // namespace viewsan::rt::explore
