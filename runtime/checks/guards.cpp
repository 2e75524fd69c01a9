#include "checks/guards.hpp"

#include <climits>
#include <map>

namespace viewsan::rt {
namespace {

constexpr Size kMostInnerSections = 16;

// What one thread's trace says of a lock. The trace may not reach back to all that are held.
struct Usage {
  const Event* taken = nullptr;  // While it is held.
  bool covered_access = false;   // The thread has touched the racing byte while it held the lock.
  // The thread has read the byte without the lock. A write may have been the initialisation.
  bool missed_read = false;
  Size reads_at_unlock = 0;
  // It has been held across many other critical sections, as a thread's own lock is.
  bool is_long_held = false;
  Size unlocks_at_lock = 0;
};

using Usages = std::map<Address, Usage>;

Usages replay(const Past& past, const Event* end, ThreadId thread, Address byte) {
  Usages usages;
  std::vector<Usage*> uncovered;  // Taken since the byte was last touched.
  Size reads = 0;
  Size unlocks = 0;
  for (const Event* event = past.events.data(); event < end; ++event) {
    if (event->type == EventType::lock) {
      Usage& usage = usages[event->address];
      usage.missed_read |= usage.taken == nullptr && usage.reads_at_unlock != reads;
      usage.taken = event;
      usage.unlocks_at_lock = unlocks;
      uncovered.push_back(&usage);
    } else if (event->type == EventType::unlock) {
      usages[event->address].taken = nullptr;
      usages[event->address].reads_at_unlock = reads;
      ++unlocks;
    } else if (event->touches(byte)) {
      if (event->type == EventType::read) ++reads;
      for (Usage* usage : uncovered) usage->covered_access |= usage->taken != nullptr;
      uncovered.clear();
    }
  }
  for (auto& [address, usage] : usages) {
    usage.is_long_held = unlocks - usage.unlocks_at_lock > kMostInnerSections;
    // A trace passes from thread to thread.
    if (usage.taken != nullptr && occupant_at(usage.taken->time).id != thread)
      usage.taken = nullptr;
  }
  return usages;
}

// The better candidate compares greater.
struct Evidence {
  bool is_held_by_both;
  bool is_used_by_other;  // The thread that lacks it has held it for this byte at another time.
  long nearness;          // The fewer events between the lock and the access, the greater.

  auto operator<=>(const Evidence&) const = default;
};

}  // namespace

// A thread may hold a lock of its own for all its life, so the first one held says little. A lock
// that guards data is taken just before the access, and by other threads too.
std::optional<Guard> likely_guard(const Thread& thread, const Past& past,
                                  const Recollection& earlier) {
  const Event* now = past.events.data() + past.events.size();
  Usages mine = replay(past, now, thread.id, earlier.byte());
  Usages theirs;
  if (earlier.event() != nullptr) {
    theirs = replay(earlier.past(), earlier.event(), earlier.thread(), earlier.byte());
  }
  std::optional<std::pair<Evidence, Guard>> best;
  const auto consider = [&](const Usage& holders, Evidence evidence, Guard guard) {
    // No hint is better than a lock that merely happened to be held.
    const bool is_doubtful = holders.missed_read || holders.is_long_held;
    if (is_doubtful && !evidence.is_held_by_both && !evidence.is_used_by_other) return;
    if (!best || evidence >= best->first) best = {evidence, guard};
  };
  for (const auto& [address, usage] : theirs) {
    if (usage.taken == nullptr) continue;
    const auto mode = static_cast<LockMode>(usage.taken->detail);
    const auto own = std::ranges::find(thread.held, address, &HeldLock::address);
    const bool both = own != thread.held.end();
    if (both && (mode != LockMode::shared || own->mode != LockMode::shared)) continue;
    consider(
        usage, {both, mine[address].covered_access, usage.taken - earlier.event()},
        {address, both ? Guard::Holder::both : Guard::Holder::earlier, mode, usage.taken->size});
  }
  for (const HeldLock& lock : thread.held) {
    const Usage& other = theirs[lock.address];
    if (lock.mode != LockMode::exclusive || other.taken != nullptr) continue;
    const Event* taken = mine[lock.address].taken;
    consider(mine[lock.address],
             {false, other.covered_access, taken == nullptr ? LONG_MIN : taken - now},
             {lock.address, Guard::Holder::later, lock.mode, lock.acquisition.stack});
  }
  return best ? std::optional(best->second) : std::nullopt;
}

}  // namespace viewsan::rt
