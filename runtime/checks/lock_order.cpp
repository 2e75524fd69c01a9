#include "checks/lock_order.hpp"

#include <fmt/core.h>

#include <array>
#include <set>

#include "base/lock.hpp"
#include "base/log.hpp"
#include "base/options.hpp"
#include "base/own_stack.hpp"
#include "checks/memory.hpp"
#include "checks/place.hpp"
#include "report/provoke_hook.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

constinit Lock graph_lock;
constinit std::atomic<bool> graph_is_used = false;
// Hashes of recent acquisitions with all that was held at them. A repeat adds nothing.
constinit std::array<std::atomic<u64>, 1U << 16> recent;

LockGraph& graph() {
  static LockGraph instance;
  return instance;
}

// Also true of a lock that the thread holds already, for which it cannot have waited.
bool is_repeat(const Thread& thread, const HeldLock& lock) {
  u64 held = 0;
  for (const HeldLock& each : thread.held) {
    if (each.identity == lock.identity) return true;
    held += hash_of(each);
  }
  const u64 hash = hash_of_dependency(held, lock);
  std::atomic<u64>& entry = recent[hash >> 48];
  return entry.load(std::memory_order_relaxed) == hash || entry.exchange(hash) == hash;
}

// Code that takes many objects' locks in any order closes a cycle with each new pair.
bool is_first_of_its_kind(const std::vector<LockEdge>& cycle) {
  std::set<StackId> stacks;
  for (const LockEdge& edge : cycle) stacks.insert(edge.to.acquisition.stack);
  u64 hash = 0;
  for (const StackId stack : stacks) hash = (hash + stack) * 0x9E3779B97F4A7C15;
  return is_first_meeting(Kind::lock_order, cycle[0].to.acquisition.stack, hash >> 32);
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
  const bool is_wanted = options().detect_deadlocks || provoke_hook != nullptr;
  if (lock.identity == 0 || !is_wanted || is_repeat(thread, lock)) return;
  std::unique_lock guard(graph_lock);
  graph_is_used = true;
  const bool was_complete = !graph().has_given_up();
  const std::vector<LockEdge> cycle = graph().add(thread.held, lock);
  const bool gives_up = was_complete && graph().has_given_up();
  guard.unlock();
  if (gives_up) warn("too many outer locks guard one tangle of locks; a lock-order may be missed");
  if (cycle.empty() || !is_first_of_its_kind(cycle)) return;
  if (options().detect_deadlocks) on_own_stack([&] { report_cycle(cycle); });
  if (provoke_hook != nullptr) provoke_hook->found_cycle(cycle);
}

void forget_lock_order(LockId lock) {
  if (!graph_is_used) return;
  const std::lock_guard guard(graph_lock);
  graph().remove(lock);
}

}  // namespace viewsan::rt
