#include "checks/deadlock.hpp"

#include "base/own_stack.hpp"
#include "checks/standstill.hpp"
#include "checks/wait_cycles.hpp"
#include "checks/wait_reports.hpp"
#include "report/reporter.hpp"
#include "report/scheduler_hook.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr u64 kLastingMs = 100;
constexpr u64 kLongestLookMs = 10'000;
constexpr long kShortestNapUs = 20;
constexpr long kLongestNapUs = 10'000;

// The threads are looked at one after another, so a deadlock counts only once it has lasted.
class Suspicion {
 public:
  // Returns whether it stands. If it has stood for long enough, the run ends.
  bool review(Thread& self) {
    if (!is_waiting(self)) return false;
    const Wait& wait = self.waiter.load()->wait;
    if (const std::vector<Blocked> cycle = find_wait_cycle(self); !cycle.empty()) {
      if (has_lasted(cycle, true)) end_run([&] { return describe_wait_cycle(cycle); });
      return wait.is_unmet(wait);
    }
    const std::vector<Blocked> all = find_standstill(self);
    if (all.empty()) return false;
    const KeepErrno keep_errno;
    const Prospect prospect = on_own_stack([&] { return ask_kernel(all); });
    if (has_lasted(all, prospect == Prospect::none)) {
      end_run([&] { return describe_standstill(all); });
    }
    return prospect != Prospect::open;
  }

 private:
  bool has_lasted(const std::vector<Blocked>& threads, bool is_certain) {
    u64 waits = 0;
    for (const Blocked& each : threads) waits += (u64{each.id} << 32) + each.waits;
    if (!is_certain) waits = 0;
    if (std::exchange(waits_, waits) != waits || !is_certain) since_ms_ = monotonic_ms();
    return monotonic_ms() - since_ms_ >= kLastingMs;
  }

  template <class Describe>
  static void end_run(Describe describe) {
    static constinit std::atomic<bool> is_ending = false;
    if (is_ending.exchange(true)) return;
    on_own_stack([&] { report(describe()); });
    halt();
  }

  u64 waits_ = 0;
  u64 since_ms_ = 0;
};

// An exploration knows better what its threads wait for.
void begin_wait(Wait wait, std::optional<Caller> caller) {
  if (scheduler_hook != nullptr) return;
  Suspicion suspicion;
  bool stands = false;
  observe([&](Thread& thread) {
    if (caller) wait.stack = thread.calls.intern(caller->origin());
    note_wait(thread, wait);
    thread.waiter.load()->is_looking.store(true, std::memory_order_relaxed);
    stands = suspicion.review(thread);
    thread.waiter.load()->is_looking.store(stands, std::memory_order_relaxed);
  });
  if (!stands) return;
  const u64 deadline = monotonic_ms() + kLongestLookMs;
  for (long nap = kShortestNapUs; std::exchange(stands, false);
       nap = std::min(2 * nap, kLongestNapUs)) {
    sleep_us(nap);
    observe([&](Thread& thread) {
      stands = suspicion.review(thread) && monotonic_ms() < deadline;
      waiter_of(thread).is_looking = stands;
    });
  }
}

}  // namespace

WatchedWait::WatchedWait(Wait wait, Caller caller) { begin_wait(wait, caller); }

WatchedWait::~WatchedWait() {
  observe([&](Thread& thread) { withdraw_wait(thread, took_wake_); });
}

SuspendedWait::SuspendedWait() {
  observe([&](Thread& thread) { wait_ = withdraw_wait(thread, false); });
}

void SuspendedWait::resume() {
  if (wait_) observe([&](Thread& thread) { note_wait(thread, *wait_); });
}

void watch_thread_end() {
  observe([](const Thread& thread) {
    note_thread_leaving(thread.kernel_id);
    forget_cancelled(thread.id);
  });
  begin_wait({Wait::For::own_end}, std::nullopt);
}

void note_initialiser_began(Thread& thread, Address flag, Caller caller) {
  withdraw_wait(thread, false);
  waiter_of(thread).initialisers.push_back(
      {flag, 0, thread.acquisition(caller.origin()), LockMode::exclusive});
}

void note_initialiser_ended(Thread& thread, Address flag) {
  std::erase_if(waiter_of(thread).initialisers,
                [&](const HeldLock& running) { return running.address == flag; });
}

}  // namespace viewsan::rt
