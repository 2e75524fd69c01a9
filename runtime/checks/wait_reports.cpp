#include "checks/wait_reports.hpp"

#include <fmt/core.h>

#include "checks/place.hpp"
#include "report/text.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

using For = Wait::For;

// Why a thread cannot have the lock that it needs.
struct Obstacle {
  std::string reason;
  std::optional<Acquisition> taken{};
};

std::string name_of_needed(const Wait& wait) {
  return wait.what == For::initialiser
             ? "the initialiser behind " + name_of_object(wait.target, "flag")
             : name_of_object(wait.needed_lock(), "lock");
}

Obstacle obstacle_of(const Wait& wait, const Blocked& other) {
  const HeldLock* held = other.in_the_way_of(wait);
  if (held == nullptr) return {short_name(other.id) + " is to write first"};
  return {short_name(other.id) + (wait.what == For::initialiser ? " runs" : " holds"),
          held->acquisition};
}

std::optional<Obstacle> obstacle_among(const Blocked& blocked, const std::vector<Blocked>& all) {
  const Wait& wait = blocked.wait;
  for (const Blocked& other : all) {
    if (&other != &blocked && other.in_the_way_of(wait) != nullptr) return obstacle_of(wait, other);
  }
  const std::optional<Orphan> orphan = orphan_at(wait.needed_lock());
  if (!orphan) return std::nullopt;
  return Obstacle{fmt::format("{} {} when {}", short_name(orphan->lock.acquisition.thread),
                              wait.what == For::initialiser ? "was running" : "held",
                              orphan->is_lost_in_fork ? "another thread forked" : "it ended"),
                  orphan->lock.acquisition};
}

std::string action_of(const Wait& wait, const std::optional<Obstacle>& obstacle) {
  if (wait.what == For::thread) return "Join of " + short_name(wait.target);
  if (obstacle)
    return fmt::format("Wait for {}, which {},", name_of_needed(wait), obstacle->reason);
  switch (wait.what) {
    case For::condition:
      return "Wait to be woken through " + name_of_object(wait.target, "condition variable");
    case For::unused_condition:
      return fmt::format("Destruction of {}, which has waiters,",
                         name_of_object(wait.target, "condition variable"));
    case For::semaphore:
      return "Wait for " + name_of_object(wait.target, "semaphore");
    case For::barrier:
      return "Wait at " + name_of_object(wait.target, "barrier");
    default:
      return "Wait to be woken through " + name_of_object(wait.target, "futex");
  }
}

template <class ObstacleAt>
Finding describe(const std::vector<Blocked>& threads, ObstacleAt obstacle_at) {
  Finding finding{.kind = Kind::deadlock, .subject = Subject::lock, .sites = threads.size()};
  finding.headline = "deadlock of " + counted(threads.size(), "thread");
  std::vector<Step> takings;
  for (Size i = 0; i < threads.size(); ++i) {
    const Wait& wait = threads[i].wait;
    const std::optional<Obstacle> obstacle = obstacle_at(i);
    finding.steps.push_back(describe_step(action_of(wait, obstacle), threads[i].id, wait.stack));
    if (!obstacle || !obstacle->taken) continue;
    const char* taking = wait.what == For::initialiser ? "Start of " : "Lock of ";
    takings.push_back(step_of(taking + name_of_needed(wait), *obstacle->taken));
  }
  finding.steps.insert(finding.steps.end(), takings.begin(), takings.end());
  return finding;
}

}  // namespace

Finding describe_wait_cycle(const std::vector<Blocked>& cycle) {
  return describe(
      cycle, [&](Size i) { return obstacle_of(cycle[i].wait, cycle[(i + 1) % cycle.size()]); });
}

// A join is seldom the cause, so joins come last.
Finding describe_standstill(std::vector<Blocked> all) {
  std::erase_if(all, [](const Blocked& each) { return each.wait.what == For::own_end; });
  std::ranges::sort(all, {}, [](const Blocked& each) {
    return std::pair(each.wait.what == For::thread, each.id);
  });
  Finding finding = describe(all, [&](Size i) { return obstacle_among(all[i], all); });
  finding.notes = {"Every thread waits, and none is left that could end a wait."};
  return finding;
}

}  // namespace viewsan::rt
