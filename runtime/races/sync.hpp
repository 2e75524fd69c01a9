// The views stored at locks, semaphores, barriers and annotated addresses.
#pragma once

#include "races/accesses.hpp"
#include "races/clearance.hpp"

namespace viewsan::rt {

// Runs `action` on the permit's object, unless the permit does not serve.
template <class Action>
VIEWSAN_INLINE bool with_permit(Thread& thread, const Permit& permit, u64 key, Right right,
                                Action action) {
  if (!permit.allows(thread, key, right)) return false;
  const LockedSync sync(*permit.sync);
  if (!permit.is_in_force(sync)) return false;
  [[clang::always_inline]] action(*sync);
  return true;
}

// Starts to fetch the object that the thread used at this address before.
VIEWSAN_INLINE void prefetch_sync(const Thread& thread, Address address) {
  if (thread.permits == nullptr) return;
  const Address object = address_of(thread.permits->peek(address).sync);
  __builtin_prefetch(pointer_to(object), 1);
  __builtin_prefetch(pointer_to(object + alignof(SyncObject)), 1);
}

// Runs `action` on the sync object at `address`. The object is locked meanwhile, so the action must
// neither report nor touch shadow memory.
template <class Action>
void with_sync(Address address, SyncKind kind, Action action) {
  Thread& thread = *current_thread;
  const Range byte{address, address + 1};
  const u64 key = Permit::key_of(byte, kind);
  Permit& permit = Permit::place_of(thread, address);
  if (with_permit(thread, permit, key, Right::find, action)) return;
  if (Clearances::renew(thread, byte, kind, Right::find) &&
      with_permit(thread, permit, key, Right::find, action)) {
    return;
  }
  permit.vacate();
  LockedLine line(address);
  if (!line.use()) return;
  const LockedSync sync(line.extras().sync_at(byte, kind));
  action(*sync);
  Clearances::grant(thread, line, byte, kind, *sync, Right::find);
}

// The part of `use_primitive` for a thread whose permit has not served.
Faults use_primitive_in_full(Thread& thread, Address address, Time time, Site site,
                             void (*run)(void* action, SyncObject&), void* action);

// Likewise for a call on a primitive, which also reads it atomically: the call races with the
// primitive's construction and with its end. That read is ordered as an atomic's is.
template <class Action>
VIEWSAN_INLINE Faults use_primitive(Thread& thread, Address address, Origin origin, Action action) {
  const Range byte{address, address + 1};
  const Time time = thread.views.now();
  const Site site = sites.of(origin.code_address);
  log_access(thread, byte, AccessKind::atomic_read, time, site, origin.depth, 0);
  if (with_permit(thread, Permit::place_of(thread, address),
                  Permit::key_of(byte, SyncKind::primitive), Right::read, [&](SyncObject& sync) {
                    [[clang::always_inline]] action(sync);
                    sync.note(thread.views, time, site, false);
                  })) [[likely]] {
    return {};
  }
  const auto run = [](void* erased, SyncObject& sync) { (*static_cast<Action*>(erased))(sync); };
  return use_primitive_in_full(thread, address, time, site, run, &action);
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
