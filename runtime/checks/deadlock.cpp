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

struct Member {
  ThreadId id;
  Wait wait;
  std::optional<Acquisition> blocking;  // Where it took what the previous waiter wants.
  bool wants_initialiser;
};

// The initialisers that are running, each under the address of its flag or guard. To a thread that
// waits for one, it is a lock that the running thread holds.
constinit Lock initialisers_lock;

std::map<Address, HeldLock>& initialisers() {
  static std::map<Address, HeldLock> running;
  return running;
}

const HeldLock* initialiser_in_the_way(const Wait& wait, const Thread& holder) {
  const auto entry = initialisers().find(wait.target);
  if (wait.what != Wait::For::lock || entry == initialisers().end()) return nullptr;
  // glibc lets a forked child begin a `pthread_once` afresh.
  const Acquisition& start = entry->second.acquisition;
  return start.thread == holder.id && start.process == fork_depth ? &entry->second : nullptr;
}

// Only a lock that prefers writers makes one of its readers wait to read again.
bool is_behind_writer(const Thread& reader, const Thread& writer) {
  const Wait& wait = wait_of(reader);
  return wait.what == Wait::For::lock && wait.mode == LockMode::shared &&
         wait_of(writer).what == Wait::For::lock && wait_of(writer).mode == LockMode::exclusive &&
         wait_of(writer).target == wait.target &&
         std::ranges::count(reader.held, wait.target, &HeldLock::address) != 0;
}

const HeldLock* lock_in_the_way(const Wait& wait, const Thread& holder) {
  if (const HeldLock* initialiser = initialiser_in_the_way(wait, holder)) return initialiser;
  const auto held = std::ranges::find(holder.held, wait.target, &HeldLock::address);
  if (wait.what != Wait::For::lock || held == holder.held.end()) return nullptr;
  return wait.mode == LockMode::shared && held->mode == LockMode::shared ? nullptr : &*held;
}

// A thread's wait for its own lock or end is a misuse, which is dealt with before it begins.
bool waits_for(const Thread& waiter, const Thread& other) {
  const Wait& wait = wait_of(waiter);
  if (&waiter == &other) return initialiser_in_the_way(wait, other) != nullptr;
  if (wait.what == Wait::For::thread) return wait.target == other.id;
  return lock_in_the_way(wait, other) != nullptr || is_behind_writer(waiter, other);
}

// A thread that nobody waits for closes no cycle, and need not stop the world to look for one.
// Whoever comes to wait for it later finds its wait in place.
bool may_be_waited_for(const Thread& self) {
  if (!self.held.empty()) return true;
  {
    const std::lock_guard guard(initialisers_lock);
    const auto is_own = [&](const auto& each) { return each.second.acquisition.thread == self.id; };
    if (std::ranges::any_of(initialisers(), is_own)) return true;
  }
  std::atomic_thread_fence(std::memory_order_seq_cst);
  return std::ranges::any_of(live_threads(), [&](const Thread* other) {
    const Wait wait = wait_of(*other);
    return wait.what == Wait::For::thread
               ? wait.target == self.id
               : wait.mode == LockMode::shared && wait.target == wait_of(self).target;
  });
}

// Breadth first, so that the cycle is a shortest one.
std::vector<Member> find_cycle(Thread& self) {
  const WorldStop stop(self);
  std::vector<Thread*> waiting = live_threads();
  std::erase_if(waiting,
                [](const Thread* each) { return wait_of(*each).what == Wait::For::nothing; });
  std::map<const Thread*, const Thread*> waited_for_by;
  std::vector<const Thread*> queue{&self};
  for (Size i = 0; i < queue.size() && !waited_for_by.contains(&self); ++i) {
    for (const Thread* other : waiting) {
      if (!waits_for(*queue[i], *other)) continue;
      if (waited_for_by.emplace(other, queue[i]).second) queue.push_back(other);
    }
  }
  std::vector<Member> cycle;
  if (!waited_for_by.contains(&self)) return cycle;
  for (const Thread* thread = &self; cycle.empty() || thread != &self;
       thread = waited_for_by[thread]) {
    const HeldLock* lock = lock_in_the_way(wait_of(*waited_for_by[thread]), *thread);
    cycle.push_back({thread->id, wait_of(*thread),
                     lock == nullptr ? std::nullopt : std::optional(lock->acquisition),
                     initialisers().contains(wait_of(*thread).target)});
  }
  std::reverse(cycle.begin() + 1, cycle.end());
  return cycle;
}

std::string name_of_wanted(const Member& waiter) {
  return waiter.wants_initialiser
             ? "the initialiser behind " + name_of_object(waiter.wait.target, "flag")
             : name_of_object(waiter.wait.target, "lock");
}

std::string describe_wait(const Member& waiter, const Member& next) {
  if (waiter.wait.what == Wait::For::thread) return "Join of " + short_name(next.id);
  const char* having = waiter.wants_initialiser ? "runs" : "holds";
  return fmt::format("Wait for {}, which {} {},", name_of_wanted(waiter), short_name(next.id),
                     next.blocking ? having : "is to write first");
}

Finding describe(const std::vector<Member>& cycle) {
  Finding finding{.kind = Kind::deadlock, .subject = Subject::lock, .sites = cycle.size()};
  finding.headline = "deadlock of " + counted(cycle.size(), "thread");
  const auto after = [&](Size i) -> const Member& { return cycle[(i + 1) % cycle.size()]; };
  for (Size i = 0; i < cycle.size(); ++i) {
    finding.steps.push_back(
        describe_step(describe_wait(cycle[i], after(i)), cycle[i].id, cycle[i].wait.stack));
  }
  for (Size i = 0; i < cycle.size(); ++i) {
    const std::optional<Acquisition>& taken = after(i).blocking;
    if (!taken) continue;
    const char* taking = cycle[i].wants_initialiser ? "Start of " : "Lock of ";
    finding.steps.push_back(
        describe_step(taking + name_of_wanted(cycle[i]), taken->thread, taken->stack));
  }
  return finding;
}

}  // namespace

const Wait& wait_of(const Thread& thread) {
  static constexpr Wait kNone;
  return thread.waiter == nullptr ? kNone : thread.waiter.load()->wait;
}

void set_wait(Thread& thread, const Wait& wait) {
  if (thread.waiter == nullptr) thread.waiter = new Waiter;
  thread.waiter.load()->wait = wait;
}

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
    set_wait(thread, wait);
    if (!may_be_waited_for(thread)) return;
    const std::vector<Member> cycle = find_cycle(thread);
    if (cycle.empty()) return;
    report(describe(cycle));
    halt();
  });
}

void note_initialiser_began(Thread& thread, Address flag, Caller caller) {
  set_wait(thread, {});
  const HeldLock running{flag, 0, thread.acquisition(caller.origin()), LockMode::exclusive};
  const std::lock_guard guard(initialisers_lock);
  initialisers().insert_or_assign(flag, running);
}

void note_initialiser_ended(Address flag) {
  const std::lock_guard guard(initialisers_lock);
  initialisers().erase(flag);
}

void end_long_wait() {
  observe([](Thread& thread) { set_wait(thread, {}); });
}

}  // namespace viewsan::rt
