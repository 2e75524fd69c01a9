#include "libraries/effects.hpp"

#include "checks/annotated_locks.hpp"
#include "libraries/dynamic_section.hpp"
#include "libraries/mailboxes.hpp"
#include "shadow/lifetime.hpp"
#include "sync/atomics.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::libraries {
namespace {

template <class Action>
void with_object(const Use& use, Action action) {
  if (use.value != 0) observe(action);
}

Mailbox& mailbox_of(const Use& use) {
  return Mailbox::of(use.value, static_cast<Topic>(use.step.detail.number));
}

// Nothing if it is not held. The thread may have taken it inline, or inside the library.
std::optional<LockMode> mode_held(Address lock) {
  const Section thread;
  if (!thread) return std::nullopt;
  const auto held = std::ranges::find(thread->held, lock, &HeldLock::address);
  return held == thread->held.end() ? std::nullopt : std::optional(held->mode);
}

// The order in which an unchecked library takes its own locks is not the program's to mend.
void lock(const Use& use, LockMode mode, bool may_block) {
  const Caller caller = use.call.caller();
  lock_acquired({.address = use.value, .mode = mode, .may_block = may_block && caller.is_checked()},
                caller);
}

LockMode mode_of(const Use& use) {
  const int detail = use.step.detail.number;
  const bool writes =
      detail == 0 || (detail != kShared && static_cast<u8>(use.call.argument(detail)) != 0);
  return writes ? LockMode::exclusive : LockMode::shared;
}

int change_of(const Use& use) { return use.is_after ? -1 : 1; }

}  // namespace

void releases(const Use& use) {
  with_object(use, [&](Thread& thread) { release_at(thread, use.value, SyncKind::annotation); });
}

void acquires(const Use& use) {
  with_object(use, [&](Thread& thread) { acquire_at(thread, use.value, SyncKind::annotation); });
}

void releases_word(const Use& use) {
  with_object(use, [&](Thread& thread) { release_at(thread, use.value, SyncKind::atomic); });
}

void acquires_word(const Use& use) {
  with_object(use, [&](Thread& thread) {
    acquire(thread, {stored_view_at({use.value, use.value + 1}), {}});
  });
}

void sends(const Use& use) {
  observe([&](Thread& thread) { mailbox_of(use).send(thread); });
}

void receives(const Use& use) {
  observe([&](Thread& thread) { mailbox_of(use).receive(thread); });
}

void sends_within(const Use& use) {
  observe([&](Thread& thread) {
    Mailbox& mailbox = mailbox_of(use);
    use.is_after ? mailbox.end_sending(thread, &use.call)
                 : mailbox.begin_sending(thread, &use.call);
  });
}

void receives_within(const Use& use) {
  use.is_after ? Mailbox::end_receiving() : mailbox_of(use).begin_receiving();
}

void locks(const Use& use) { lock(use, mode_of(use), true); }
void try_locks(const Use& use) { lock(use, mode_of(use), false); }

void unlocks(const Use& use) {
  if (mode_held(use.value)) return lock_releasing({use.value}, use.call.caller());
  with_object(use, [&](Thread& thread) { release_at(thread, use.value, SyncKind::primitive); });
}

// No write is checked, since some libraries let a static lock be used after its destructor.
void ends_lock(const Use& use) { lock_created(use.value, SyncKind::primitive, Caller(nullptr)); }

void gives_up_lock(const Use& use) {
  if (use.value == 0) return;
  if (!use.is_after) {
    const std::optional<LockMode> held = mode_held(use.value);
    use.memo = held ? 1 + static_cast<Address>(*held) : 0;
  }
  const auto mode = static_cast<LockMode>(use.memo - 1);
  if (use.memo != 0 && use.step.detail.number == kAnnotated) {
    (use.is_after ? annotated_lock_acquired : annotated_lock_releasing)(
        {use.value, mode, SyncKind::annotation}, use.call.caller());
  } else if (!use.is_after) {
    unlocks(use);
  } else if (use.memo != 0) {
    lock(use, mode, true);
  } else {
    observe([&](Thread& thread) { acquire_at(thread, use.value, SyncKind::primitive); });
  }
}

void renew(Range range) {
  if (range.begin != 0 && !range.empty()) observe([&](Thread&) { reset_range(range); });
}

void renews(const Use& use) {
  renew({use.value, use.value + use.call.argument(use.step.detail.number)});
}

void follow_slot(Address slot, const Row& callback) {
  if (slot == 0) return;
  const Address function = pointer_to<std::atomic<Address>>(slot)->load();
  if (function == 0 || is_stub(function)) return;
  observe([&](Thread&) { overwrite(slot, address_of_stub({function, &callback})); });
}

void follows_slot(const Use& use) { follow_slot(use.value, *use.step.detail.callback); }

void follows_argument(const Use& use) {
  with_object(use, [&](Thread&) {
    use.call.replace_argument(use.step.operand.source,
                              address_of_stub({use.value, use.step.detail.callback}));
  });
}

void ignores_accesses(const Use& use) {
  observe([&](Thread& thread) {
    thread.ignoring_reads += change_of(use);
    thread.ignoring_writes += change_of(use);
    thread.review_gate();
  });
}

void ignores_sync(const Use& use) {
  observe([&](Thread& thread) { thread.ignoring_sync += change_of(use); });
}

}  // namespace viewsan::rt::libraries
