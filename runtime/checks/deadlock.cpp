#include "checks/deadlock.hpp"

#include <fmt/core.h>

#include <map>

#include "checks/place.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constexpr long kPatienceNs = 100'000'000;
constexpr long kSecondNs = 1'000'000'000;

struct Waiter {
  ThreadId id;
  Wait wait;
  Acquisition blocking;  // Where it took the lock that the previous waiter wants.
};

const HeldLock* lock_in_the_way(const Wait& wait, const Thread& holder) {
  const auto held = std::ranges::find(holder.held, wait.target, &HeldLock::address);
  if (wait.what != Wait::For::lock || held == holder.held.end()) return nullptr;
  return wait.mode == LockMode::shared && held->mode == LockMode::shared ? nullptr : &*held;
}

bool waits_for(const Wait& wait, const Thread& other) {
  return wait.what == Wait::For::thread ? wait.target == other.id
                                        : lock_in_the_way(wait, other) != nullptr;
}

// Breadth first, so that the cycle is a shortest one.
std::vector<Waiter> find_cycle(Thread& self) {
  const WorldStop stop(self);
  std::vector<Thread*> waiting = live_threads();
  std::erase_if(waiting, [](const Thread* each) { return each->wait.what == Wait::For::nothing; });
  std::map<const Thread*, const Thread*> waited_for_by;
  std::vector<const Thread*> queue{&self};
  for (Size i = 0; i < queue.size() && !waited_for_by.contains(&self); ++i) {
    for (const Thread* other : waiting) {
      if (other == queue[i] || !waits_for(queue[i]->wait, *other)) continue;
      if (waited_for_by.emplace(other, queue[i]).second) queue.push_back(other);
    }
  }
  std::vector<Waiter> cycle;
  if (!waited_for_by.contains(&self)) return cycle;
  for (const Thread* thread = &self; cycle.empty() || thread != &self;
       thread = waited_for_by[thread]) {
    const HeldLock* lock = lock_in_the_way(waited_for_by[thread]->wait, *thread);
    cycle.push_back(
        {thread->id, thread->wait, lock == nullptr ? Acquisition() : lock->acquisition});
  }
  std::reverse(cycle.begin() + 1, cycle.end());
  return cycle;
}

Finding describe(const std::vector<Waiter>& cycle) {
  Finding finding{.kind = Kind::deadlock, .subject = Subject::lock, .sites = cycle.size()};
  finding.headline = fmt::format("deadlock of {} threads", cycle.size());
  for (Size i = 0; i < cycle.size(); ++i) {
    const Wait& wait = cycle[i].wait;
    const std::string next = short_name(cycle[(i + 1) % cycle.size()].id);
    finding.steps.push_back(describe_step(
        wait.what == Wait::For::thread ? fmt::format("Join of {}", next)
                                       : fmt::format("Wait for {}, which {} holds,",
                                                     name_of_object(wait.target, "lock"), next),
        cycle[i].id, wait.stack));
  }
  for (Size i = 0; i < cycle.size(); ++i) {
    const Acquisition& taken = cycle[(i + 1) % cycle.size()].blocking;
    if (cycle[i].wait.what != Wait::For::lock) continue;
    finding.steps.push_back(
        describe_step(fmt::format("Lock of {}", name_of_object(cycle[i].wait.target, "lock")),
                      taken.thread, taken.stack));
  }
  return finding;
}

}  // namespace

timespec end_of_patience() {
  timespec now{};
  timespec_get(&now, TIME_UTC);
  const long nanoseconds = now.tv_nsec + kPatienceNs;
  return {now.tv_sec + (nanoseconds / kSecondNs), nanoseconds % kSecondNs};
}

bool has_passed(const timespec& deadline) {
  timespec now{};
  timespec_get(&now, TIME_UTC);
  return std::pair(now.tv_sec, now.tv_nsec) >= std::pair(deadline.tv_sec, deadline.tv_nsec);
}

void begin_long_wait(Wait wait, Caller caller) {
  observe([&](Thread& thread) {
    const KeepErrno keep_errno;
    wait.stack = thread.calls.intern(caller.origin());
    thread.wait = wait;
    const std::vector<Waiter> cycle = find_cycle(thread);
    if (cycle.empty()) return;
    report(describe(cycle));
    halt();
  });
}

void end_long_wait() {
  observe([](Thread& thread) { thread.wait = {}; });
}

}  // namespace viewsan::rt
