// Atomic operations. Where an atomic has a stored view, the operation and the movement of views are
// one step under the lock of its sync variable, so no load can get a value without its view. An
// atomic that has never been released to has no stored view, and needs no variable.
#pragma once

#include "report/provoke_hook.hpp"
#include "shadow/faults.hpp"
#include "sync/operation.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

inline constinit bool cosmo_selected = false;
// Whether the entries must leave their quick ways, which know only C++'s model and no pauses.
inline constinit bool atomics_run_in_full = false;
inline void select_model(bool cosmo) {
  cosmo_selected = cosmo;
  atomics_run_in_full = cosmo || provoke_hook != nullptr;
}

// On the hardware alone.
void execute(AtomicOperation& operation);
Faults execute(Thread& thread, AtomicOperation& operation, Origin origin);
void fence(Thread& thread, Order order);

// The join of the views stored at the atomics that overlap the range.
View stored_view_at(Range range);

}  // namespace viewsan::rt
