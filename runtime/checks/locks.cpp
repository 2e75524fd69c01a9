#include "checks/locks.hpp"

#include <fmt/core.h>

#include "checks/lock_order.hpp"
#include "checks/place.hpp"
#include "checks/primitive.hpp"
#include "checks/shared_files.hpp"
#include "checks/waits.hpp"
#include "report/provoke_hook.hpp"
#include "report/reporter.hpp"
#include "resources/ledger.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

constinit std::atomic<LockId> next_identity = 1;

// The sync variable's own view is what writers released. Readers acquire only that one, so a
// read-write lock does not order its readers.
struct LockState final : SyncStateOf<LockState> {
  LockId identity = next_identity++;
  StoredView by_readers;

  ~LockState() override { forget_lock_order(identity); }
};

// A lock's summary is its identity, and this bit once it has been held for reading.
constexpr u64 kHasReaders = u64{1} << 63;

u64 summary_of(const SyncVariable& sync) { return sync.note.load(std::memory_order_relaxed); }

VIEWSAN_INLINE LockId acquire_lock(Thread& thread, SyncVariable& sync, LockMode mode) {
  if (summary_of(sync) == 0) sync.note = LockState::of(sync).identity;
  acquire(thread, sync.stored);
  if (mode == LockMode::exclusive && (summary_of(sync) & kHasReaders) != 0) {
    acquire(thread, LockState::of(sync).by_readers);
  }
  return summary_of(sync) & ~kHasReaders;
}

StoredView& readers_view(SyncVariable& sync) {
  LockState& state = LockState::of(sync);
  sync.note = state.identity | kHasReaders;
  return state.by_readers;
}

auto find_held(Thread& thread, Address address) {
  const auto found =
      std::ranges::find(thread.held.rbegin(), thread.held.rend(), address, &HeldLock::address);
  return found == thread.held.rend() ? thread.held.end() : std::prev(found.base());
}

// A lock in shared memory may have been taken through another mapping, which may be gone by now.
[[gnu::noinline]] auto find_held_elsewhere(Thread& thread, const LockUse& use) {
  LockId identity = 0;
  with_sync(use.address, use.kind,
            [&](const SyncVariable& sync) { identity = summary_of(sync) & ~kHasReaders; });
  return std::ranges::find_if(thread.held, [&](const HeldLock& lock) {
    return (lock.address - use.address) % kPageSize == 0 && shared_file_at(use.address) &&
           (lock.identity == identity || mapped_prefix({lock.address, lock.address + 1}).empty());
  });
}

void log_lock(Thread& thread, EventType type, const HeldLock& lock) {
  thread.log_context(0);
  thread.trace.append_event(type, lock.address, lock.acquisition.stack, kNoSite, 0,
                            static_cast<u64>(lock.mode));
}

// What a mutex guards mostly comes right after it, and its cells were last written by the previous
// holder. Fetching them now overlaps with the fetch of the stored view.
void prefetch_guarded_data(Address lock) {
  constexpr Size kBytesPerCacheLine = 64 / contract::kShadowScale;
  for (Size i = 0; i < 2; ++i) {
    __builtin_prefetch(cells_at(lock + sizeof(pthread_mutex_t) + (i * kBytesPerCacheLine)), 1);
  }
}

// Takes the lock from whichever thread holds it, so that one misuse gives one report.
[[gnu::noinline]] std::optional<Acquisition> confiscate(Thread& thread, Address address) {
  forget_orphan(address);
  if (const auto abandoned = ledger().strike(ResourceType::lock, address)) {
    return abandoned->acquisition;
  }
  const WorldStop stop(thread);
  for (Thread* holder : live_threads()) {
    const auto held = find_held(*holder, address);
    if (held == holder->held.end()) continue;
    const Acquisition acquisition = held->acquisition;
    holder->held.erase(held);
    return acquisition;
  }
  return std::nullopt;
}

[[gnu::cold, gnu::noinline]] bool report_misuse(Thread& thread, Address address, Caller caller,
                                                std::string action, std::string_view fault,
                                                std::optional<Acquisition> taken,
                                                std::string_view noun = "lock") {
  const KeepErrno keep_errno;
  const Place place = describe_place({address, address + 1});
  Finding finding{.kind = Kind::lock_misuse, .subject = Subject::lock, .global = place.global};
  finding.headline = fmt::format(fmt::runtime(fault), name_of_object(address, noun));
  finding.steps = {
      describe_step(std::move(action), thread.id, thread.calls.intern(caller.origin()))};
  if (taken) finding.steps.push_back(describe_step("Locked", taken->thread, taken->stack));
  for (const Step& step : place.steps) {
    if (step.action != "Freed") finding.steps.push_back(step);
  }
  return report(finding);
}

// Returns the identity of the lock, if the thread held it.
LockId release_lock(Thread& thread, const LockUse& use, Caller caller) {
  LockId identity = 0;
  LockMode mode = LockMode::exclusive;
  auto held = find_held(thread, use.address);
  if (held == thread.held.end()) held = find_held_elsewhere(thread, use);
  if (held != thread.held.end()) [[likely]] {
    identity = held->identity;
    mode = held->mode;
    log_lock(thread, EventType::unlock, *held);
    thread.held.erase(held);
  } else if (use.checks_owner) {
    return identity;
  } else {
    const std::optional<Acquisition> taken = confiscate(thread, use.address);
    report_misuse(
        thread, use.address, caller, "Unlock",
        taken ? "unlock of {}, which another thread holds" : "unlock of {}, which is not held",
        taken);
  }
  call_on(thread, use.address, use.kind, caller, [&](SyncVariable& sync) {
    release(thread, mode == LockMode::exclusive ? sync.stored : readers_view(sync));
  });
  return identity;
}

void end_lock(Thread& thread, Address address, SyncKind kind, Caller caller) {
  if (kind == SyncKind::primitive && caller.is_checked()) {
    check_range(thread, {address, address + 1}, AccessKind::write, caller.site());
  }
  forget_orphan(address);
  end_sync(address, kind);
}

}  // namespace

void prepare_for_lock(Address address) {
  __builtin_prefetch(pointer_to(address), 1);
  prefetch_guarded_data(address);
  if (current_thread != nullptr) prefetch_variable<true>(address);
}

[[gnu::flatten]] void lock_acquired(const LockUse& use, Caller caller) {
  observe([&](Thread& thread) {
    HeldLock lock{use.address, 0, thread.acquisition(caller.origin()), use.mode};
    call_on(thread, use.address, use.kind, caller,
            [&](SyncVariable& sync) { lock.identity = acquire_lock(thread, sync, use.mode); });
    if (use.may_block && !thread.held.empty()) check_lock_order(thread, lock);
    thread.held.push_back(lock);
    log_lock(thread, EventType::lock, lock);
    if (provoke_hook != nullptr) [[unlikely]] {
      provoke_hook->locked(thread);
    }
  });
}

[[gnu::flatten]] void lock_releasing(const LockUse& use, Caller caller) {
  observe([&](Thread& thread) { release_lock(thread, use, caller); });
}

u64 begin_condition_wait(const LockUse& use, Caller caller) {
  const Section thread;
  if (!thread) return 0;
  forget_orphan(use.address);
  return release_lock(*thread, use, caller);
}

// The kernel passes on all that the holder did before it ended.
void lock_recovered(Address address) {
  observe([&](Thread& thread) {
    forget_orphan(address);
    ledger().strike(ResourceType::lock, address);
    acquire_at(thread, address, SyncKind::primitive);
  });
}

void lock_created(Address address, SyncKind kind, Caller caller) {
  observe([&](Thread& thread) {
    std::erase_if(thread.held, [&](const HeldLock& lock) { return lock.address == address; });
    end_lock(thread, address, kind, caller);
  });
}

void lock_destroying(Address address, SyncKind kind, bool is_held, Caller caller) {
  observe([&](Thread& thread) {
    if (is_held || find_held(thread, address) != thread.held.end()) {
      // In a forked child, the holder may be a thread that is no longer there.
      if (const std::optional<Acquisition> taken = confiscate(thread, address)) {
        report_misuse(thread, address, caller, "Destruction", "destruction of {} while it is held",
                      taken);
      }
    }
    end_lock(thread, address, kind, caller);
  });
}

// An entry with another identity is of a lock that has been overwritten while it was held.
std::optional<u64> check_before_blocking(const LockUse& use, Caller caller) {
  const Section thread;
  if (!thread) return std::nullopt;
  LockId identity = 0;
  call_on(*thread, use.address, use.kind, caller, [&](SyncVariable& sync) {
    if (summary_of(sync) == 0) sync.note = LockState::of(sync).identity;
    identity = summary_of(sync) & ~kHasReaders;
  });
  const auto held = find_held(*thread, use.address);
  if (held == thread->held.end() || held->identity != identity) return identity;
  if (use.mode == LockMode::shared && held->mode == LockMode::shared) return identity;
  if (use.checks_owner) return std::nullopt;
  if (report_misuse(*thread, use.address, caller, "Lock",
                    "second lock of {} by its holder, which would wait for ever",
                    held->acquisition)) {
    halt();
  }
  return std::nullopt;
}

void check_no_lock_held_in(Thread& thread, Range freed, Caller caller) {
  std::erase_if(thread.held, [&](const HeldLock& lock) {
    if (!freed.contains(lock.address)) return false;
    report_misuse(thread, lock.address, caller, "Free", "free of {} while it is held",
                  lock.acquisition);
    return true;
  });
}

void abandon_locks(Thread& thread) {
  note_orphans(thread, false);
  for (const HeldLock& lock : thread.held) {
    ledger().enter({ResourceType::lock, lock.address, lock.acquisition, "lock"});
    release_at(thread, lock.address, SyncKind::primitive);
  }
  thread.held.clear();
}

void touch_primitive(const volatile void* object, Caller caller) {
  observe([&](Thread& thread) {
    call_on(thread, address_of(object), SyncKind::primitive, caller, [](SyncVariable&) {});
  });
}

void condition_waking(const void* condition, u32 count, Caller caller) {
  observe([&](Thread& thread) {
    if (provoke_hook != nullptr) [[unlikely]] {
      provoke_hook->accessing(thread, Range::of(condition, 1), AccessKind::atomic_read,
                              caller.site());
    }
    call_on(thread, address_of(condition), SyncKind::primitive, caller, [](SyncVariable&) {});
    if (count != 0) note_wakes(address_of(condition), count);
  });
}

// A race with the destruction, or a use after free, says more.
void report_invalid_use(const volatile void* object, std::string_view noun, std::string_view fault,
                        Caller caller) {
  observe([&](Thread& thread) {
    const Address address = address_of(object);
    if (call_on(thread, address, SyncKind::primitive, caller, [](SyncVariable&) {}) ||
        !caller.is_checked() ||
        !is_first_meeting(Kind::lock_misuse, thread.calls.intern(caller.origin()), 0)) {
      return;
    }
    report_misuse(thread, address, caller, "Use", fmt::format("use of {{}}, which {}", fault),
                  std::nullopt, noun);
  });
}

void overwrite_primitive(const volatile void* object, Caller caller) {
  observe(
      [&](Thread& thread) { end_lock(thread, address_of(object), SyncKind::primitive, caller); });
}

}  // namespace viewsan::rt
