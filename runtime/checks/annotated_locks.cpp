#include "checks/annotated_locks.hpp"

#include <fmt/core.h>

#include <set>

#include "checks/place.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// The locks that seem to be held for writing. Each thread's own list has the last word, but can be
// read only while the world is stopped.
struct alignas(64) Shard {
  Lock lock;
  std::vector<Address> written;
};

constinit std::array<Shard, 64> shards;

Shard& shard_of(Address lock) { return shards[lock * 0x9E3779B97F4A7C15 >> 58]; }

// Returns what was noted before.
bool note_written(Address lock, bool is_written) {
  Shard& shard = shard_of(lock);
  const std::lock_guard guard(shard.lock);
  const bool was_written = std::erase(shard.written, lock) != 0;
  if (is_written) shard.written.push_back(lock);
  return was_written;
}

constinit Lock statics_lock;

std::set<Address>& statics() {
  static std::set<Address> locks;
  return locks;
}

const HeldLock* held_by(const Thread& thread, Address lock) {
  const auto found = std::ranges::find(thread.held, lock, &HeldLock::address);
  return found == thread.held.end() ? nullptr : &*found;
}

std::optional<Acquisition> find_writer(Thread& self, Address lock) {
  const WorldStop stop(self);
  for (const Thread* thread : live_threads()) {
    const HeldLock* held = held_by(*thread, lock);
    if (held != nullptr && held->mode == LockMode::exclusive) return held->acquisition;
  }
  return std::nullopt;
}

[[gnu::cold]] void report_misuse(Thread& thread, Address lock, Caller caller, std::string action,
                                 std::string_view fault, const Acquisition& taken) {
  const KeepErrno keep_errno;
  report({.kind = Kind::lock_misuse,
          .subject = Subject::lock,
          .headline = fmt::format(fmt::runtime(fault), name_of_object(lock, "lock")),
          .global = describe_place({lock, lock + 1}).global,
          .steps = {step_of(std::move(action), thread.acquisition(caller.origin())),
                    step_of("Locked", taken)}});
}

}  // namespace

void annotated_lock_acquired(const LockUse& use, Caller caller) {
  observe([&](Thread& thread) {
    const bool writes = use.mode == LockMode::exclusive;
    // Whether a lock may be taken again by its writer is its own affair.
    const HeldLock* own = held_by(thread, use.address);
    if (writes && own != nullptr && own->mode == LockMode::exclusive) return;
    if (!note_written(use.address, writes)) return;
    const std::optional<Acquisition> writer = find_writer(thread, use.address);
    if (!writer) return;
    report_misuse(thread, use.address, caller, writes ? "Lock" : "Read lock",
                  writes ? "lock of {}, which another thread holds for writing"
                         : "read lock of {}, which is held for writing",
                  *writer);
  });
  lock_acquired(use, caller);
}

void annotated_lock_releasing(const LockUse& use, Caller caller) {
  observe([&](Thread& thread) {
    const HeldLock* held = held_by(thread, use.address);
    if (held == nullptr) return;
    const auto levels = std::ranges::count(thread.held, use.address, &HeldLock::address);
    if (levels != 1) return;
    if (held->mode == LockMode::exclusive) note_written(use.address, false);
    if (held->mode == use.mode) return;
    const bool writes = use.mode == LockMode::exclusive;
    report_misuse(thread, use.address, caller, writes ? "Unlock" : "Read unlock",
                  writes ? "write unlock of {}, which is held for reading"
                         : "read unlock of {}, which is held for writing",
                  held->acquisition);
  });
  lock_releasing(use, caller);
}

void set_linker_initialised(Address lock, bool is_so) {
  observe([&](Thread&) {
    const std::lock_guard guard(statics_lock);
    if (is_so) {
      statics().insert(lock);
    } else {
      statics().erase(lock);
    }
  });
}

bool is_linker_initialised(Address lock) {
  const Section thread;
  if (!thread) return false;
  const std::lock_guard guard(statics_lock);
  return statics().contains(lock);
}

void check_no_lock_held(Caller caller) {
  observe([&](Thread& thread) {
    if (thread.held.empty()) return;
    const HeldLock& lock = thread.held.back();
    report_misuse(thread, lock.address, caller, "Check", "{} is held where no lock may be",
                  lock.acquisition);
  });
}

}  // namespace viewsan::rt
