#include "checks/lock_order.hpp"

#include <fmt/core.h>

#include <array>

#include "base/lock.hpp"
#include "base/options.hpp"
#include "checks/place.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

// A thread that holds more than twice this many locks is represented by its first and its latest.
// The others lead to the latest through the edges that were added when those were taken.
constexpr Size kLocksAtEachEnd = 4;

constinit Lock graph_lock;
constinit std::atomic<bool> graph_is_used = false;
// Hashes of recent acquisitions with all that was held at them. A repeat adds nothing.
constinit std::array<std::atomic<u64>, 1U << 16> recent;

LockGraph& graph() {
  static LockGraph instance;
  return instance;
}

template <class Visit>
void for_each_representative(const std::vector<HeldLock>& held, Visit visit) {
  for (Size i = 0; i < held.size(); ++i) {
    if (i == kLocksAtEachEnd) i = std::max(i, held.size() - kLocksAtEachEnd);
    visit(held[i]);
  }
}

bool is_repeat(const Thread& thread, const HeldLock& lock) {
  u64 hash = 0;
  const auto mix = [&](const HeldLock& each) {
    hash = (hash ^ hash >> 29 ^ ((each.identity * 2) + static_cast<u64>(each.mode))) *
           0x9E3779B97F4A7C15;
  };
  for_each_representative(thread.held, mix);
  mix(lock);
  std::atomic<u64>& entry = recent[hash >> 48];
  return entry.load(std::memory_order_relaxed) == hash || entry.exchange(hash) == hash;
}

void report_cycle(const std::vector<LockEdge>& cycle) {
  const KeepErrno keep_errno;
  Finding finding{.kind = Kind::lock_order, .subject = Subject::lock, .sites = cycle.size()};
  finding.headline = fmt::format("{} locks are taken in an order that can deadlock", cycle.size());
  for (const LockEdge& edge : cycle) {
    finding.steps.push_back(describe_step(
        fmt::format("Holding {}, {} was taken", name_of_object(edge.from.address, "lock"),
                    name_of_object(edge.to.address, "lock")),
        edge.to.acquisition.thread, edge.to.acquisition.stack));
  }
  for (const LockEdge& edge : cycle) {
    finding.steps.push_back(describe_step(
        fmt::format("Before that, {} was taken", name_of_object(edge.from.address, "lock")),
        edge.from.acquisition.thread, edge.from.acquisition.stack));
  }
  report(finding);
}

}  // namespace

void check_lock_order(Thread& thread, const HeldLock& lock) {
  if (lock.identity == 0 || !options().detect_deadlocks || is_repeat(thread, lock)) return;
  if (std::ranges::count(thread.held, lock.identity, &HeldLock::identity) != 0)
    return;  // Recursive.
  LockEdge edge{{}, lock, {}};
  for_each_representative(thread.held, [&](const HeldLock& held) {
    if (held.mode == LockMode::exclusive) edge.guards.push_back(held.identity);
  });
  std::ranges::sort(edge.guards);
  for_each_representative(thread.held, [&](const HeldLock& held) {
    if (held.identity == 0) return;
    edge.from = held;
    std::unique_lock guard(graph_lock);
    graph_is_used = true;
    const std::vector<LockEdge> cycle = graph().add(edge);
    guard.unlock();
    if (!cycle.empty()) report_cycle(cycle);
  });
}

void forget_lock_order(LockId lock) {
  if (!graph_is_used) return;
  const std::lock_guard guard(graph_lock);
  graph().remove(lock);
}

}  // namespace viewsan::rt
