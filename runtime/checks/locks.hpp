// Mutexes, spin locks, read-write locks and annotated locks: the views that they carry, who holds
// them, and their misuse.
#pragma once

#include "checks/caller.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {

struct LockUse {
  Address address;
  LockMode mode = LockMode::exclusive;
  SyncKind kind = SyncKind::primitive;
  bool may_block = true;  // A try-lock cannot be part of a deadlock.
  // A wrong unlock returns an error, so the program may well rely on trying it.
  bool checks_owner = false;
};

// After the lock was taken, and before it is given up.
// Starts to fetch what `lock_acquired` will need, so that it arrives with the lock itself.
void prepare_for_lock(Address address);
void lock_acquired(const LockUse& use, Caller caller);
void lock_releasing(const LockUse& use, Caller caller);

// Its last holder ended, and the caller has been told so.
void lock_recovered(Address address);
void lock_created(Address address, SyncKind kind, Caller caller);
void lock_destroying(Address address, SyncKind kind, bool is_held, Caller caller);

// For a lock that could not be taken at once. If the thread holds it already, and so will wait for
// ever, the run ends here. Returns the lock's identity if the wait can be part of a deadlock.
std::optional<u64> check_before_blocking(const LockUse& use, Caller caller);

// The thread gives up the lock now, and cannot go on until it has it again. Returns its identity.
u64 begin_condition_wait(const LockUse& use, Caller caller);

void check_no_lock_held_in(Thread& thread, Range freed, Caller caller);
// The locks that a finished thread still holds become entries of the ledger.
void abandon_locks(Thread& thread);

// A call on a condition variable or another primitive that carries no view itself.
void touch_primitive(const volatile void* object, Caller caller);
// Likewise for a call that is about to wake up to `count` of the condition variable's waiters.
void condition_waking(const void* condition, u32 count, Caller caller);
// A call on a primitive that is not fit for use. `fault` says why, as in "has been destroyed".
[[gnu::cold]] void report_invalid_use(const volatile void* object, std::string_view noun,
                                      std::string_view fault, Caller caller);
// Initialising or destroying a primitive writes to it, which ends its stored view.
void overwrite_primitive(const volatile void* object, Caller caller);

}  // namespace viewsan::rt
