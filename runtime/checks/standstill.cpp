#include "checks/standstill.hpp"

#include <linux/futex.h>

#include <climits>
#include <csignal>
#include <unordered_map>
#include <unordered_set>

#include "base/tasks.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

using For = Wait::For;

constinit std::array<std::atomic<int>, 256> leavers{};
constinit std::atomic<Size> leaver_count = 0;
constinit std::atomic<bool> shares_memory = false;

// Leaves aside the lock or thread that it needs.
bool awaits_event(const Wait& wait) {
  switch (wait.what) {
    case For::lock:
    case For::initialiser:
    case For::thread:
      return false;
    case For::condition:
    case For::futex:
      return wait.is_private && !has_wakes(wait.target);
    case For::unused_condition:
    case For::semaphore:
    case For::barrier:
      return wait.is_private && wait.is_unmet(wait);
    case For::own_end:
      break;
  }
  return true;
}

// It may be wrongly false.
bool can_go_on(const Thread& thread) {
  if (!is_waiting(thread)) return true;
  Waiter& waiter = *thread.waiter;
  const std::lock_guard guard(waiter.lock);
  if (!is_waiting(thread)) return true;
  const Wait& wait = waiter.wait;
  if (wait.what == For::thread || awaits_event(wait)) return false;
  return wait.needed_lock() == 0 || (!has_orphans() && !may_be_held_by_waiter(wait.needed_lock()));
}

// Whether a thread that is not known to be waiting sleeps on the mutex. Moving its sleepers to
// where they are tells their number.
bool has_sleepers(Address mutex) {
  return kernel(SYS_futex, mutex, FUTEX_REQUEUE_PRIVATE, 0, INT_MAX, mutex) != 0 ||
         kernel(SYS_futex, mutex, FUTEX_REQUEUE, 0, INT_MAX, mutex) != 0;
}

class Obstacles {
 public:
  explicit Obstacles(const std::vector<Blocked>& all) {
    for (const Blocked& each : all) {
      if (!each.holdings.empty()) holders_.push_back(&each);
      each.wait.what == For::own_end ? ending_.insert(each.kernel_id) : staying_.insert(each.id);
    }
  }

  bool stop(const Blocked& blocked) const {
    const Wait& wait = blocked.wait;
    if (is_held_by_other(blocked) || is_orphaned(wait)) return true;
    if (blocked.is_cancelled) return false;
    if (wait.what == For::thread) return staying_.contains(wait.target);
    // The kernel wakes a futex that holds the id of a thread that ends.
    if (wait.what == For::futex && ending_.contains(wait.value & FUTEX_TID_MASK)) return false;
    return awaits_event(wait);
  }

 private:
  bool is_held_by_other(const Blocked& blocked) const {
    return std::ranges::any_of(holders_, [&](const Blocked* holder) {
      return holder != &blocked && holder->in_the_way_of(blocked.wait) != nullptr;
    });
  }

  static bool is_orphaned(const Wait& wait) {
    if (wait.needed_lock() == 0 || !wait.is_private) return false;
    const std::optional<Orphan> orphan = orphan_at(wait.needed_lock());
    return orphan && orphan->lock.identity == wait.value && wait.is_unmet(wait);
  }

  std::vector<const Blocked*> holders_;
  std::unordered_set<u64> staying_;  // Their ids.
  std::unordered_set<u64> ending_;   // Their kernel ids.
};

// The others are raised by what a thread does, or are glibc's own.
u64 signals_from_outside() {
  u64 signals = ~u64{0};
  for (const int own : {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP, SIGSYS, SIGPIPE, SIGXFSZ,
                        __SIGRTMIN, __SIGRTMIN + 1}) {
    signals &= ~(u64{1} << (own - 1));
  }
  return signals;
}

// A handler may post, wake or exit, and a program may be waiting for just that. None waits for a
// handler to give up a lock.
bool may_await_signal(const Blocked& blocked) {
  const For what = blocked.wait.what;
  return what != For::lock && what != For::initialiser && what != For::thread &&
         what != For::own_end;
}

Prospect ask_about_threads(const std::vector<Blocked>& all) {
  std::unordered_map<int, const Blocked*> unseen;
  for (const Blocked& each : all) unseen[each.kernel_id] = &each;
  const u64 helpful = std::ranges::any_of(all, may_await_signal) ? signals_from_outside() : 0;
  Prospect prospect = Prospect::none;
  for (const int id : task_ids()) {
    const auto known = unseen.extract(id);
    const std::optional<TaskStatus> status = task_status(id);
    if (status && status->has_ended()) continue;
    if (known.empty() && std::count(leavers.begin(), leavers.end(), id) == 0) return Prospect::open;
    if (status && (status->handled_signals & helpful) != 0) return Prospect::open;
    const Blocked* blocked = known.empty() ? nullptr : known.mapped();
    const bool rests = status && blocked != nullptr &&
                       (blocked->is_looking || blocked->wait.spins ||
                        (status->is_asleep() && blocked->wait.what != For::own_end));
    if (!rests) prospect = Prospect::unclear;
  }
  return unseen.contains(kernel_thread_id()) ? Prospect::open : prospect;
}

// Until a thread blocks, the kernel has not looked at its object, and it has not let go of the
// mutex of its condition variable.
bool would_move(const Blocked& blocked) {
  const Wait& wait = blocked.wait;
  if (!blocked.is_looking) return false;
  return wait.what == For::condition ? has_sleepers(wait.mutex) : !wait.is_unmet(wait);
}

bool waits_in_shared_memory(const std::vector<Blocked>& all) {
  const std::optional<std::vector<Range>> shared = shared_mappings();
  return !shared || std::ranges::any_of(all, [&](const Blocked& each) {
    return (each.wait.what == For::futex || each.wait.spins) &&
           std::ranges::any_of(*shared,
                               [&](Range part) { return part.contains(each.wait.target); });
  });
}

}  // namespace

std::vector<Blocked> find_standstill(Thread& self) {
  // Any thread that will wait later looks for itself.
  static constinit std::atomic<const Thread*> runner = nullptr;
  const auto gives_hope = [](const Thread* each) {
    return each != nullptr && each->is_alive && can_go_on(*each);
  };
  const Thread*& hope = waiter_of(self).last_hope;
  if (shares_memory || gives_hope(hope) || gives_hope(runner) || gives_hope(&self)) return {};
  const std::vector<Thread*> threads = live_threads();
  auto found = std::ranges::find_if(threads, [](const Thread* each) { return !is_waiting(*each); });
  if (found == threads.end() || !gives_hope(*found))
    found = std::ranges::find_if(threads, gives_hope);
  if (found != threads.end()) {
    runner = hope = *found;
    return {};
  }
  std::vector<Blocked> all;
  for (const Thread* thread : threads) {
    std::optional<Blocked> blocked = as_blocked(*thread);
    if (!blocked && thread->is_alive) return {};
    if (blocked) all.push_back(*std::move(blocked));
  }
  const Obstacles obstacles(all);
  const auto is_stuck = [&](const Blocked& each) { return obstacles.stop(each); };
  const auto stays = [](const Blocked& each) { return each.wait.what != For::own_end; };
  if (!std::ranges::any_of(all, stays) || !std::ranges::all_of(all, is_stuck)) return {};
  return all;
}

Prospect ask_kernel(const std::vector<Blocked>& all) {
  if (std::ranges::any_of(all, would_move)) return Prospect::open;
  const Prospect prospect = ask_about_threads(all);
  return prospect == Prospect::none && waits_in_shared_memory(all) ? Prospect::open : prospect;
}

void note_thread_leaving(int kernel_id) { leavers[leaver_count++ % leavers.size()] = kernel_id; }

void note_memory_shared() { shares_memory = true; }

}  // namespace viewsan::rt
