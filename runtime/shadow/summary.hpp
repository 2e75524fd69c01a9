// What takes the place of the read cell in a granule whose two cells cannot vouch for its history:
// several threads read it side by side, it holds an atomic or a lock, or it has had a race.
//
// The write cell still vouches for the plain writes, and for every record on bytes that the summary
// does not list for its kind. A summary never hits and never counts as seen, so such a granule
// always reaches the code that knows of summaries.
#pragma once

#include "model/race.hpp"

namespace viewsan::rt {

struct Summary {
  // The bytes on which accesses of each kind may be on record outside the cells.
  Bytes reads = 0;
  Bytes atomic_writes = 0;
  // The write cell vouches for nothing, or an atomic from the granule before reaches into this one.
  bool needs_lock = false;
  u32 first_variable = 0;  // The start of the list of the sync variables that begin here.

  VIEWSAN_INLINE static Summary in(Cell cell) {
    VIEWSAN_ASSERT(cell.is_escape());
    const u64 bits = cell.bits();
    return {static_cast<Bytes>(bits), static_cast<Bytes>(bits >> 8), (bits >> 16 & 1) != 0,
            static_cast<u32>(bits >> 17)};
  }
  Cell as_cell() const {
    return Cell::escape(u64{first_variable} << 17 | u64{needs_lock} << 16 |
                        u64{atomic_writes} << 8 | reads);
  }

  bool operator==(const Summary&) const = default;

  // Of plain reads and atomic writes, each conflicts with the other but not with itself.
  Bytes& listed(AccessKind kind) { return kind == AccessKind::read ? reads : atomic_writes; }
  Bytes& opposed(AccessKind kind) { return kind == AccessKind::read ? atomic_writes : reads; }
};

// Whether an access other than a plain write races with nothing in the granule, and may be put on
// record in a read set or a sync variable while the cells stay as they are.
VIEWSAN_INLINE bool admits(Cells cells, AccessKind kind, Bytes bytes, const ThreadViews& views) {
  VIEWSAN_ASSERT(kind != AccessKind::write);
  if (!cells.read.is_escape()) return false;
  Summary summary = Summary::in(cells.read);
  const bool is_opposed = kind != AccessKind::atomic_read &&
                          (bytes & (~summary.listed(kind) | summary.opposed(kind))) != 0;
  return !summary.needs_lock && !is_opposed && views.has_seen(cells.write);
}

}  // namespace viewsan::rt
