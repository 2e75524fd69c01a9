#include "checks/wait_cycles.hpp"

#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

// Only a lock that prefers writers makes one of its readers wait to read again.
bool is_behind_writer(const Blocked& reader, const Blocked& writer) {
  const Wait& wait = reader.wait;
  return wait.what == Wait::For::lock && wait.mode == LockMode::shared &&
         writer.wait.what == Wait::For::lock && writer.wait.mode == LockMode::exclusive &&
         writer.wait.target == wait.target &&
         std::ranges::count(reader.holdings, wait.target, &HeldLock::address) != 0;
}

// A thread's wait for its own lock or end is a misuse, which is dealt with before it begins.
bool waits_for(const Blocked& waiter, const Blocked& other) {
  const Wait& wait = waiter.wait;
  if (&waiter == &other && wait.what != Wait::For::initialiser) return false;
  if (wait.what == Wait::For::thread) return wait.target == other.id && !waiter.is_cancelled;
  return other.in_the_way_of(wait) != nullptr || is_behind_writer(waiter, other);
}

// Whoever comes to wait later finds this thread's wait in place.
bool may_close_cycle(const Thread& self) {
  const Waiter& waiter = *self.waiter;
  const Wait& wait = waiter.wait;
  if (wait.what == Wait::For::lock || wait.what == Wait::For::initialiser) {
    return may_be_held_by_waiter(wait.target);
  }
  return wait.what == Wait::For::thread &&
         (!self.held.empty() || !waiter.initialisers.empty() || may_be_joined(self.id));
}

}  // namespace

std::vector<Blocked> find_wait_cycle(const Thread& self) {
  if (!may_close_cycle(self)) return {};
  std::vector<Blocked> all{*as_blocked(self)};
  for (const Thread* thread : live_threads()) {
    if (thread == &self) continue;
    if (std::optional<Blocked> blocked = as_blocked(*thread)) all.push_back(*std::move(blocked));
  }
  std::vector<std::optional<Size>> waited_for_by(all.size());
  std::vector<Size> queue{0};
  for (Size i = 0; i < queue.size() && !waited_for_by[0]; ++i) {
    for (Size other = 0; other < all.size(); ++other) {
      if (waited_for_by[other] || !waits_for(all[queue[i]], all[other])) continue;
      waited_for_by[other] = queue[i];
      queue.push_back(other);
    }
  }
  if (!waited_for_by[0]) return {};
  std::vector<Blocked> cycle{all[0]};
  for (Size i = *waited_for_by[0]; i != 0; i = *waited_for_by[i]) cycle.push_back(all[i]);
  std::reverse(cycle.begin() + 1, cycle.end());
  return cycle;
}

}  // namespace viewsan::rt
