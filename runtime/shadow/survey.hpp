// Rare passes over histories: for reports, for watches, and for slots that are worn out.
#pragma once

#include "shadow/faults.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// The records of the bytes in `range` that no later write is known to vouch for, each with the
// first byte of the range that it covers.
std::vector<Conflict> records_in(Range range);

// Whether an atomic or a lock overlaps the range, which lies in one granule. Accesses to those are
// not all among its records.
bool has_sync_variable(Range range);

// The next write to the range will reach the runtime, even if it is a repeat.
void prevent_write_hits(Range range);

// Takes the worn slots out of every cell, so that they can start their next era. A record goes if
// every thread has seen it, and otherwise moves to the overflow list, which has room for any time.
void renew_worn_slots(Thread& self);

}  // namespace viewsan::rt
