#include "process/signals.hpp"

#include <fmt/core.h>

#include <cstring>

#include "arch/signals.hpp"
#include "base/modules.hpp"
#include "base/options.hpp"
#include "checks/deadlock.hpp"
#include "checks/descriptors.hpp"
#include "checks/ignoring.hpp"
#include "checks/signal_safety.hpp"
#include "checks/streaks.hpp"
#include "libc/unwrapped.hpp"
#include "process/deferred_signals.hpp"
#include "process/stack_overflow.hpp"
#include "report/hooks.hpp"
#include "report/reporter.hpp"
#include "report/scheduler_hook.hpp"
#include "sync/sync.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr int kFatalSignals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT};

// A handler may run while another thread changes its entry, so what it needs is one word.
struct Disposition {
  static constexpr Address kOnce = Address{1} << 63;

  std::atomic<Address> handler;
  struct sigaction action;
  Channel channel;
};

constinit Lock signals_lock;
constinit std::array<Disposition, NSIG> dispositions{};
constinit bool catches_crashes = false;
VIEWSAN_TLS u64 signals_sent = 0;

bool is_valid(int signal) { return signal > 0 && signal < NSIG; }
bool is_fatal(int signal) { return std::ranges::count(kFatalSignals, signal) != 0; }

bool is_reported(int signal) {
  constexpr std::pair<int, int Options::*> kSwitches[] = {{SIGSEGV, &Options::handle_segv},
                                                          {SIGBUS, &Options::handle_sigbus},
                                                          {SIGILL, &Options::handle_sigill},
                                                          {SIGFPE, &Options::handle_sigfpe},
                                                          {SIGABRT, &Options::handle_abort}};
  return std::ranges::any_of(kSwitches, [&](const auto& each) {
    return each.first == signal && options().*each.second != 0;
  });
}

// UBSan's runtime starts before the program's own code, and would report a crash in our place.
bool is_ubsans(const struct sigaction& action) {
  if (address_in_ubsan() == 0) return false;
  const std::optional<Module> module = module_at(address_in_ubsan());
  return module && module->extent.contains(address_of(action.sa_sigaction));
}

// The instruction would only fault again, and `abort` does not wait.
bool must_run_now(int signal, const siginfo_t& info) {
  return signal == SIGABRT ||
         ((is_fatal(signal) || signal == SIGTRAP || signal == SIGSYS) && info.si_code > 0);
}

// A signal is synchronous if the thread brought it on itself, or let it in only for the length of a
// call like `sigsuspend`. The kernel sends SIGPIPE and SIGXFSZ in the name of the writer.
bool is_asynchronous(int signal, const siginfo_t& info, const ucontext_t& context) {
  if (must_run_now(signal, info) || sigismember(&context.uc_sigmask, signal) == 1) return false;
  const bool is_sent =
      info.si_code == SI_USER || info.si_code == SI_TKILL || info.si_code == SI_QUEUE;
  const bool may_be_own =
      signal == SIGPIPE || signal == SIGXFSZ || (signals_sent & bit_of_signal(signal)) != 0;
  return !is_sent || !may_be_own || info.si_pid != process_id();
}

void report_crash(Thread& thread, int signal, const siginfo_t& info, const ucontext_t& context) {
  report_suspected_closes();
  Finding finding{.kind = Kind::crash, .subject = Subject::other};
  finding.headline = fmt::format("crash: SIG{} ({})", sigabbrev_np(signal), sigdescr_np(signal));
  if ((signal == SIGSEGV || signal == SIGBUS) && info.si_code > 0 && info.si_code != SI_KERNEL) {
    finding.headline += fmt::format(" at address {:#x}", address_of(info.si_addr));
  }
  const Origin origin = CallStack::at(arch::program_counter(context) + 1);
  finding.steps = {describe_step("Received", thread.id, thread.calls.intern(origin))};
  report(finding);
}

// Returns whether the signal is about an overflow by the runtime, and so none of the program's.
bool absorb_overflow(siginfo_t& info, void* context) {
  auto& interrupted = *static_cast<ucontext_t*>(context);
  const Thread* running = current_thread;
  if (running == nullptr || running == &outsider) return false;
  if (!running->busy) return take_back_stack_page(info);
  if (!lend_stack_page(info, interrupted)) return false;
  defer_signal(SIGSEGV, info, interrupted);
  return true;
}

void on_crash(int signal, siginfo_t* info, void* context) {
  if (absorb_overflow(*info, context)) return;
  // No execution can be ended in good order from inside the runtime.
  if (scheduler_hook != nullptr && current_thread->busy) scheduler_hook = nullptr;
  observe([&](Thread& thread) {
    check_streaks_of_all_threads(thread);
    report_crash(thread, signal, *info, *static_cast<ucontext_t*>(context));
  });
  die_of(signal);
}

int install(int signal, const struct sigaction& action);

void receive(Thread& thread, int signal) { dispositions[signal].channel.receive(thread); }

void on_signal(int signal, siginfo_t* info, void* context) {
  if (absorb_overflow(*info, context)) return;
  const Thread* running = current_thread;
  if (running != nullptr && running != &outsider && running->busy && !must_run_now(signal, *info)) {
    return defer_signal(signal, *info, *static_cast<ucontext_t*>(context));
  }
  restore_signal_order(signal, *info);
  const Address handler = dispositions[signal].handler;
  SuspendedStreaks streaks;
  SuspendedWait wait;
  const SuspendedIgnoring ignoring;
  observe([&](Thread& thread) {
    receive(thread, signal);
    if ((handler & Disposition::kOnce) != 0) install(signal, {});
  });
  // A handler of one parameter ignores the other two.
  const auto function = reinterpret_cast<SignalHandler>(handler & ~Disposition::kOnce);
  if (scheduler_hook == nullptr &&
      is_asynchronous(signal, *info, *static_cast<ucontext_t*>(context))) {
    run_asynchronous_handler(function, signal, info, context);
  } else {
    function(signal, info, context);
  }
  ignoring.resume();
  wait.resume();
  streaks.resume();
}

int install(int signal, const struct sigaction& action) {
  const std::lock_guard guard(signals_lock);
  struct sigaction ours = action;
  if (action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN) {
    const bool once = (action.sa_flags & SA_RESETHAND) != 0;
    dispositions[signal].handler = address_of(action.sa_handler) | (once ? Disposition::kOnce : 0);
    if (signal == SIGSEGV || signal == SIGBUS) has_fault_handler = true;
    ours.sa_sigaction = on_signal;
    ours.sa_flags = static_cast<int>((action.sa_flags | SA_SIGINFO) & ~SA_RESETHAND);
  } else if (action.sa_handler == SIG_DFL && catches_crashes && is_reported(signal)) {
    ours.sa_sigaction = on_crash;
    ours.sa_flags = SA_SIGINFO | SA_ONSTACK;
  }
  const int result = libc::unwrapped_sigaction(signal, &ours, nullptr);
  if (result == 0) dispositions[signal].action = action;
  return result;
}

int query(int signal, struct sigaction& action) {
  const std::lock_guard guard(signals_lock);
  const int result = libc::unwrapped_sigaction(signal, nullptr, &action);
  if (result == 0 && (action.sa_sigaction == on_signal || action.sa_sigaction == on_crash)) {
    action = dispositions[signal].action;
  }
  return result;
}

}  // namespace

constinit std::atomic<bool> has_fault_handler = false;

int change_signal_action(int signal, const struct sigaction* action, struct sigaction* old) {
  const Section thread;
  // A vfork child shares the table with its parent, but has dispositions of its own.
  if (!thread || !is_valid(signal)) return libc::unwrapped_sigaction(signal, action, old);
  struct sigaction previous{};
  if (query(signal, previous) != 0) return -1;
  if (action != nullptr) dispositions[signal].channel.send(*thread);
  if (action != nullptr && install(signal, *action) != 0) return -1;
  if (old != nullptr) *old = previous;
  return 0;
}

void signal_sending(int signal) {
  if (!is_valid(signal)) return;
  signals_sent |= bit_of_signal(signal);
  observe([&](Thread& thread) {
    dispositions[signal].channel.send(thread);
    any_signal.send(thread);
  });
}

void signal_accepted(int signal) {
  if (is_valid(signal)) observe([&](Thread& thread) { receive(thread, signal); });
}

void catch_crashes() {
  catches_crashes = true;
  for (const int signal : kFatalSignals) {
    struct sigaction action{};
    if (!is_reported(signal) || query(signal, action) != 0) continue;
    if (is_ubsans(action)) action = {};
    if (action.sa_handler == SIG_DFL) install(signal, action);
  }
}

}  // namespace viewsan::rt
