// What a step of a row can do with its operand.
#pragma once

#include "libraries/row.hpp"

namespace viewsan::rt::libraries {

// A view that is stored at an object, and ends with its memory.
void releases(const Use& use);
void acquires(const Use& use);

// The view of an atomic that the library's headers also use inline.
void releases_word(const Use& use);
void acquires_word(const Use& use);

// The view in the mailbox for a value that need not be an address, or for an object that may be
// gone. The detail is a `Topic`.
void sends(const Use& use);
void receives(const Use& use);
// Around a call, for a message that leaves, or arrives, at some point within it.
void sends_within(const Use& use);
void receives_within(const Use& use);

// A lock that threads hold. The detail says if it is shared.
inline constexpr int kShared = Operand::kNone;
constexpr int shared_unless_argument(u8 index) { return index; }
void locks(const Use& use);
void try_locks(const Use& use);
void unlocks(const Use& use);
void ends_lock(const Use& use);
// Around a wait. The detail is `kAnnotated` if the library's headers tell of the lock themselves.
inline constexpr int kAnnotated = 1;
void gives_up_lock(const Use& use);

// The memory is new, though it never passed through `malloc`. The detail is the index of the
// argument that holds its size.
void renews(const Use& use);
void renew(Range range);

// From now on the detail's row describes the function that the operand points at, or that is the
// argument.
void follows_slot(const Use& use);
void follows_argument(const Use& use);
void follow_slot(Address slot, const Row& callback);

// Around a call: accesses within it are not checked; or what it synchronises with orders nothing.
void ignores_accesses(const Use& use);
void ignores_sync(const Use& use);

}  // namespace viewsan::rt::libraries
