// The views stored at locks, semaphores, barriers and annotated addresses.
#pragma once

#include "shadow/check.hpp"
#include "shadow/sites.hpp"

namespace viewsan::rt {

// What a call does with a sync variable. That is locked meanwhile, so the action must neither
// report nor touch shadow memory.
class VariableAction {
 public:
  template <class Action>
  explicit VariableAction(Action& action)
      : action_(&action), run_([](void* erased, SyncVariable& variable) {
          (*static_cast<Action*>(erased))(variable);
        }) {}
  void operator()(SyncVariable& variable) const { run_(action_, variable); }

 private:
  void* action_;
  void (*run_)(void* action, SyncVariable&);
};

// The parts of the next two functions that take the block's lock.
void with_sync_in_block(Address address, SyncKind kind, VariableAction action);
Faults use_primitive_in_block(const Access& access, Address address, VariableAction action);

// Runs `action` on the variable at `address`, unless that memory is freed.
template <class Action>
void with_sync(Address address, SyncKind kind, Action action) {
  const VariableKey key({address, address + 1}, kind);
  if (SyncVariable* variable = find_variable(address, key)) {
    const LockedVariable locked(*variable);
    if (variable->key.load(std::memory_order_relaxed) == key) return action(*variable);
  }
  with_sync_in_block(address, kind, VariableAction(action));
}

// Likewise for a call on a primitive, which also reads it atomically: the call races with the
// primitive's construction and with its end. That read is ordered as an atomic's is.
template <class Action>
VIEWSAN_INLINE Faults use_primitive(Thread& thread, Address address, Origin origin, Action action) {
  constexpr AccessKind kKind = AccessKind::atomic_read;
  thread.log_context(origin.depth);
  const Access access{thread, kKind, thread.tagged, sites.of(origin.code_address)};
  thread.trace.append_event(EventType::atomic_read, address, 1, access.site, origin.depth, 0);
  const VariableKey key({address, address + 1}, SyncKind::primitive);
  if (SyncVariable* variable = find_variable(address, key);
      variable != nullptr && access.fits_cell()) {
    const LockedVariable locked(*variable);
    if (variable->key.load(std::memory_order_relaxed) == key && variable->has_room() &&
        admits(load_cells(*cells_at(address)), kKind, bytes_of(address, 1), thread.views))
        [[likely]] {
      [[clang::always_inline]] action(*variable);
      variable->record(thread.stamp.with_site(access.site), kKind, thread.views);
      return {};
    }
  }
  return use_primitive_in_block(access, address, VariableAction(action));
}

inline void acquire(Thread& thread, const StoredView& stored) {
  if (thread.ignoring_sync <= 0) thread.views.acquire(stored);
}

inline void release(Thread& thread, StoredView& stored) {
  if (thread.ignoring_sync > 0) return;
  Company::has_never_come() ? thread.views.release_ahead_into(stored)
                            : thread.views.release_into(stored);
}

inline void acquire_at(Thread& thread, Address address, SyncKind kind) {
  with_sync(address, kind, [&](SyncVariable& variable) { acquire(thread, variable.stored); });
}

inline void release_at(Thread& thread, Address address, SyncKind kind) {
  with_sync(address, kind, [&](SyncVariable& variable) { release(thread, variable.stored); });
}

// The primitive is destroyed, or initialised anew.
void end_sync(Address address, SyncKind kind);

// A stored view that belongs to no address: the kernel or the C library carries it.
class Channel {
 public:
  void send(Thread& thread) {
    const std::lock_guard guard(lock_);
    release(thread, stored_);
  }
  void receive(Thread& thread) {
    const std::lock_guard guard(lock_);
    acquire(thread, stored_);
  }
  View view() {
    const std::lock_guard guard(lock_);
    return stored_.view;
  }

 private:
  Lock lock_;
  StoredView stored_;
};

}  // namespace viewsan::rt
