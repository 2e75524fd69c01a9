// One call on a lock, a semaphore or a barrier.
#pragma once

#include "checks/memory.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {

// Runs `action` on the sync variable, and checks the call as an access to it. Returns whether
// that is at fault.
template <class Action>
VIEWSAN_INLINE bool call_on(Thread& thread, Address address, SyncKind kind, Caller caller,
                            Action action) {
  if (kind != SyncKind::primitive || !caller.is_checked() || ignores(thread, AccessKind::read)) {
    with_sync(address, kind, action);
    return false;
  }
  if (const Faults faults = use_primitive(thread, address, caller.site(), action)) {
    report_faults(thread, faults, {"Synchronisation", {address, address + 1}, caller.origin()});
    return true;
  }
  return false;
}

}  // namespace viewsan::rt
