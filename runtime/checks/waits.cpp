#include "checks/waits.hpp"

#include <array>
#include <unordered_map>
#include <unordered_set>

#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

constexpr unsigned kBucketBits = 10;

// Those that wait on one condition variable or futex. Which of them a wake reaches is not known.
struct Queue {
  Address target;
  u32 waiters = 0;
  u32 wakes = 0;
};

struct alignas(64) Bucket {
  // Of the locks that waiting threads hold, and of the threads that are being joined.
  std::atomic<u32> count = 0;
  Lock lock;
  std::vector<Queue> queues;
};

constinit std::array<Bucket, Size{1} << kBucketBits> buckets;

constinit Lock orphans_lock;
constinit std::atomic<bool> any_orphan = false;

std::unordered_map<Address, Orphan>& orphans() {
  static std::unordered_map<Address, Orphan> instance;
  return instance;
}

constinit Lock cancelled_lock;

std::unordered_set<ThreadId>& cancelled() {
  static std::unordered_set<ThreadId> instance;
  return instance;
}

bool is_cancelled(ThreadId thread) {
  const std::lock_guard guard(cancelled_lock);
  return cancelled().contains(thread);
}

Bucket& bucket_of(Address key) { return buckets[key * 0x9E3779B97F4A7C15 >> (64 - kBucketBits)]; }

// A queue exists while it has waiters.
template <class Action>
void with_queue(Address target, Action action) {
  Bucket& bucket = bucket_of(target);
  const std::lock_guard guard(bucket.lock);
  auto queue = std::ranges::find(bucket.queues, target, &Queue::target);
  if (queue == bucket.queues.end()) queue = bucket.queues.insert(queue, {target});
  action(*queue);
  queue->wakes = std::min(queue->wakes, queue->waiters);
  if (queue->waiters == 0) bucket.queues.erase(queue);
}

}  // namespace

Waiter& waiter_of(Thread& thread) {
  if (thread.waiter == nullptr) thread.waiter = new Waiter;
  return *thread.waiter;
}

// Of two threads that block at once, at least one sees the other's wait.
void note_wait(Thread& thread, const Wait& wait) {
  withdraw_wait(thread, false);
  Waiter& waiter = waiter_of(thread);
  if (wait.needs_wake()) with_queue(wait.target, [](Queue& queue) { ++queue.waiters; });
  for (const HeldLock& lock : thread.held) waiter.counted.push_back(lock.address);
  for (const HeldLock& lock : waiter.initialisers) waiter.counted.push_back(lock.address);
  if (wait.what == Wait::For::thread) waiter.counted.push_back(wait.target);
  for (const Address key : waiter.counted) ++bucket_of(key).count;
  const std::lock_guard guard(waiter.lock);
  waiter.wait = wait;
  waiter.kernel_id = thread.kernel_id;
  ++waiter.waits;
  waiter.waiting_thread = thread.id;
}

std::optional<Wait> withdraw_wait(Thread& thread, bool took_wake) {
  Waiter& waiter = waiter_of(thread);
  if (waiter.waiting_thread == Waiter::kNobody) return std::nullopt;
  const bool is_own = is_waiting(thread);
  {
    const std::lock_guard guard(waiter.lock);
    waiter.waiting_thread.store(Waiter::kNobody, std::memory_order_relaxed);
    waiter.is_looking.store(false, std::memory_order_relaxed);
  }
  for (const Address key : waiter.counted) --bucket_of(key).count;
  waiter.counted.clear();
  if (waiter.wait.needs_wake()) {
    with_queue(waiter.wait.target, [&](Queue& queue) {
      --queue.waiters;
      if (took_wake && queue.wakes != 0) --queue.wakes;
    });
  }
  return is_own ? std::optional(waiter.wait) : std::nullopt;
}

void note_wakes(Address target, u32 count) {
  with_queue(target, [&](Queue& queue) { queue.wakes += std::min(count, queue.waiters); });
}

bool has_wakes(Address target) {
  bool any = false;
  with_queue(target, [&](const Queue& queue) { any = queue.wakes != 0; });
  return any;
}

void note_cancelled(ThreadId thread) {
  const std::lock_guard guard(cancelled_lock);
  cancelled().insert(thread);
}

void forget_cancelled(ThreadId thread) {
  const std::lock_guard guard(cancelled_lock);
  cancelled().erase(thread);
}

bool may_be_held_by_waiter(Address lock) { return bucket_of(lock).count != 0; }
bool may_be_joined(ThreadId thread) { return bucket_of(thread).count != 0; }

void note_orphans(Thread& holder, bool is_lost_in_fork) {
  const auto note = [&](const HeldLock& lock) {
    const std::lock_guard guard(orphans_lock);
    orphans().insert_or_assign(lock.address, Orphan{lock, is_lost_in_fork});
    any_orphan = true;
  };
  std::ranges::for_each(holder.held, note);
  if (Waiter* waiter = holder.waiter) {
    std::ranges::for_each(std::exchange(waiter->initialisers, {}), note);
  }
}

void forget_orphan(Address lock) {
  if (!has_orphans()) return;
  const std::lock_guard guard(orphans_lock);
  orphans().erase(lock);
  any_orphan = !orphans().empty();
}

bool has_orphans() { return any_orphan; }

std::optional<Orphan> orphan_at(Address lock) {
  const std::lock_guard guard(orphans_lock);
  const auto found = orphans().find(lock);
  return found == orphans().end() ? std::nullopt : std::optional(found->second);
}

void forget_waits_of_others(const Thread& survivor) {
  for (Thread* thread : live_threads()) {
    if (thread == &survivor || thread->is_fiber) continue;
    withdraw_wait(*thread, false);
    note_orphans(*thread, true);
  }
}

const HeldLock* Blocked::in_the_way_of(const Wait& other) const {
  const auto found = std::ranges::find_if(holdings, [&](const HeldLock& held) {
    return held.address == other.needed_lock() && held.identity == other.value &&
           (other.mode == LockMode::exclusive || held.mode == LockMode::exclusive);
  });
  return found == holdings.end() ? nullptr : &*found;
}

std::optional<Blocked> as_blocked(const Thread& thread) {
  if (!is_waiting(thread)) return std::nullopt;
  Waiter& waiter = *thread.waiter;
  const std::lock_guard guard(waiter.lock);
  if (!is_waiting(thread)) return std::nullopt;
  const ThreadId id = waiter.waiting_thread;
  Blocked blocked{id,
                  waiter.kernel_id,
                  waiter.is_looking,
                  waiter.wait.is_cancellation_point() && is_cancelled(id),
                  waiter.waits,
                  waiter.wait,
                  {}};
  if (waiter.wait.what == Wait::For::own_end) return blocked;
  blocked.holdings = thread.held;
  // glibc lets a forked child begin a `pthread_once` afresh.
  for (const HeldLock& running : waiter.initialisers) {
    if (running.acquisition.process == fork_depth) blocked.holdings.push_back(running);
  }
  return blocked;
}

}  // namespace viewsan::rt
