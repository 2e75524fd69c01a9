// The views stored at locks, semaphores, barriers and annotated addresses.
#pragma once

#include "races/accesses.hpp"

namespace viewsan::rt {

// Runs `action` on the sync object at `address`. The line is locked meanwhile, so the action must
// neither report nor touch shadow memory.
template <class Action>
VIEWSAN_INLINE void with_sync(Address address, SyncKind kind, Action action) {
  LockedLine line(address);
  if (!line.use()) return;
  action(line.extras().sync_at({address, address + 1}, kind));
}

// Likewise for a call on a primitive, which also reads it atomically: the call races with the
// primitive's construction and with its end. That read is ordered as an atomic's is.
template <class Action>
VIEWSAN_INLINE Faults use_primitive(Thread& thread, Address address, Origin origin, Action action) {
  Faults faults;
  const Range byte{address, address + 1};
  const Time time = thread.views.now();
  const Site site = sites.of(origin.code_address);
  LockedLine line(address);
  if (line.use() && (line->freed & granules_of(byte)) == 0) {
    action(line.extras().sync_at(byte, SyncKind::primitive));
  }
  Check<AccessKind::atomic_read>(thread.views, time, site, faults)
      .enter_word(line, address, bytes_of(address, 1));
  log_access(thread, byte, AccessKind::atomic_read, time, site, origin.depth, 0);
  return faults;
}

// Gives each `State` its `type()`.
template <class State>
struct SyncStateOf : SyncState {
  static constexpr char kType = 0;
  const void* type() const override { return &kType; }

  // Memory may be used as one kind of primitive and then as another with no write that we see.
  static State& of(SyncObject& sync) {
    if (sync.state == nullptr || sync.state->type() != &kType)
      sync.state = std::make_unique<State>();
    return static_cast<State&>(*sync.state);
  }

 private:
  friend State;
  SyncStateOf() = default;
};

inline void acquire(Thread& thread, const StoredView& stored) {
  if (thread.ignoring_sync <= 0) thread.views.acquire(stored);
}

inline void release(Thread& thread, StoredView& stored) {
  if (thread.ignoring_sync <= 0) thread.views.release_into(stored);
}

inline void acquire_at(Thread& thread, Address address, SyncKind kind) {
  with_sync(address, kind, [&](SyncObject& sync) { acquire(thread, sync.stored); });
}

inline void release_at(Thread& thread, Address address, SyncKind kind) {
  with_sync(address, kind, [&](SyncObject& sync) { release(thread, sync.stored); });
}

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
