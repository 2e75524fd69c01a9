// Models of the calls that act on a thread. One kernel thread runs them all, so the execution
// keeps each thread's mask and pending signals itself.
#include "explore/primitives/threads.hpp"

#include <threads.h>

#include <bit>

#include "explore/schedule/watchdog.hpp"
#include "intercept/explored/common.hpp"
#include "process/lifecycle.hpp"

namespace viewsan::rt::explore {
namespace {

u64 bit_of(int signal) { return u64{1} << (signal - 1); }
bool is_signal(int signal) { return signal > 0 && signal < NSIG; }

void interrupt(const Fiber& target) {
  wait_for({.action = Action::interrupt,
            .touch = kEverything,
            .effect = Effect::change,
            .value = target.id});
}

long send_to(Fiber& target, int signal) {
  interrupt(target);
  target.pending_signals |= bit_of(signal);
  return 0;
}

void adopt_mask(u64 mask) {
  Execution& run = execution();
  mask &= ~bit_of(kWatchdogSignal);
  run.self().signal_mask = run.kernel_signal_mask = mask;
  kernel(SYS_rt_sigprocmask, SIG_SETMASK, &mask, nullptr, sizeof mask);
}

long change_mask(const RealCall& real) {
  long result = 0;
  observe([&](Thread&) {
    result = real();
    u64 mask = 0;
    kernel(SYS_rt_sigprocmask, SIG_BLOCK, nullptr, &mask, sizeof mask);
    adopt_mask(mask & ~deferred_signals);
  });
  const Fiber& self = execution().self();
  if ((self.pending_signals & ~self.signal_mask) != 0) wait_for({.action = Action::kernel});
  return result;
}

// Returns whether one of the signals is pending in the kernel, for the real call to take.
bool await_signal(u64 set, Nanoseconds deadline) {
  Fiber& self = execution().self();
  const auto is_pending = [&] {
    u64 pending = 0;
    kernel(SYS_rt_sigpending, &pending, sizeof pending);
    return ((pending | self.pending_signals) & set) != 0;
  };
  self.awaited_signals = set;
  const Result result = wait_or_be_cancelled({.action = Action::kernel,
                                              .object = kKernel,
                                              .touch = kPrimitive,
                                              .is_ready = is_pending,
                                              .deadline = deadline});
  self.awaited_signals = 0;
  if (const u64 own = self.pending_signals & set; own != 0) {
    observe([&](Thread&) { raise_pending(self, std::countr_zero(own) + 1); });
  }
  return result == Result::done;
}

}  // namespace

bool wait_restartably(Intent intent) {
  intent.is_interruptible = true;
  for (;;) {
    execution().self().last_signal = 0;
    const Result result = wait_or_be_cancelled(intent);
    if (result == Result::done) return true;
    // A signal from outside may have been meant for any thread, so it interrupts none.
    const int signal = execution().self().last_signal;
    struct sigaction action{};
    if (result == Result::interrupted &&
        (signal == 0 ||
         (sigaction(signal, nullptr, &action) == 0 && (action.sa_flags & SA_RESTART) != 0))) {
      continue;
    }
    errno = result == Result::interrupted ? EINTR : ETIMEDOUT;
    return false;
  }
}

VIEWSAN_WRAP_AND_MODEL(__cxa_thread_atexit_impl, void (*destructor)(void*), void* object) {
  if (execution().self().carrier == nullptr) return real();
  const Section section;
  execution().self().destructors.emplace_back(destructor, object);
  return 0;
}

VIEWSAN_WRAP_AND_MODEL(thrd_exit, int status) {
  note_thread_result(pointer_to(status));
  return real();
}

VIEWSAN_WRAP_AND_MODEL(gettid) {
  const Carrier* carrier = execution().self().carrier;
  return carrier == nullptr ? real() : carrier->kernel_id;
}

VIEWSAN_MODEL(pthread_setname_np, pthread_t native) {
  return is_guest(native) && native != pthread_self() ? 0 : real();
}

VIEWSAN_MODEL(pthread_cancel, pthread_t native) {
  Fiber* target = fiber_of(native);
  if (target == nullptr) return real();
  interrupt(*target);
  target->cancel_requested = true;
  return 0;
}
VIEWSAN_WRAP_AND_MODEL(pthread_testcancel) {
  wait_or_be_cancelled({.action = Action::yield, .touch = kEverything, .effect = Effect::yield});
  return 0;
}

VIEWSAN_MODEL(pthread_kill, pthread_t native, int signal) {
  Fiber* target = fiber_of(native);
  if (target == nullptr || target == &execution().self()) return real();
  if (signal == 0) return 0;
  return is_signal(signal) ? send_to(*target, signal) : EINVAL;
}

VIEWSAN_MODEL(kill, int process, int signal) {
  if (process != process_id() || !is_signal(signal) ||
      (execution().self().signal_mask & bit_of(signal)) == 0) {
    return real();
  }
  for (Fiber* each : execution().live()) {
    if (((~each->signal_mask | each->awaited_signals) & bit_of(signal)) != 0)
      return send_to(*each, signal);
  }
  return real();
}

VIEWSAN_WRAP_AND_MODEL(pthread_sigmask) { return change_mask(real); }
VIEWSAN_WRAP_AND_MODEL(sigprocmask) { return change_mask(real); }

VIEWSAN_WRAP_AND_MODEL(sigsuspend, const u64* mask) {
  const auto never = [] { return false; };
  const u64 before = execution().self().signal_mask;
  {
    const Section section;
    adopt_mask(*mask);
    if (deferred_signals == 0) execution().take({.action = Action::kernel, .is_ready = never});
  }
  adopt_mask(before);
  return failing_with(EINTR);
}

VIEWSAN_MODEL(sigwait, const u64* set) {
  await_signal(*set, kNever);
  return real();
}
VIEWSAN_MODEL(sigwaitinfo, const u64* set) { return model_of_sigwait::row(real, set); }
VIEWSAN_MODEL(sigtimedwait, const u64* set, Memory /*info*/, Moment length) {
  return await_signal(*set, virtual_time().after(length)) ? real() : failing_with(EAGAIN);
}

}  // namespace viewsan::rt::explore
