// Plain accesses, and the beginning and end of memory.
#pragma once

#include "races/check.hpp"
#include "races/read_filter.hpp"

namespace viewsan::rt {

// Whether the thread has made this access, within one granule, since its last release.
VIEWSAN_INLINE bool is_repeat(Address address, Size size, AccessKind kind) {
  const Size offset = address % kGranuleSize;
  if (offset + size > kGranuleSize) return false;
  const Bytes bytes = ((1U << size) - 1) << offset;
  const Cells& cells = *cells_at(address);
  if (cells.write.hits(__viewsan_thread.tag, bytes)) return true;
  if (writes(kind)) return false;
  return cells.read.hits(__viewsan_thread.tag, bytes) ||
         (current_thread != nullptr && ReadFilter::holds(*current_thread, address, bytes));
}

// Likewise for a non-empty range within one line.
bool is_repeat(Range piece, AccessKind kind);

// For an access that instrumented code checks inline: the next one like it will hit.
Faults access_word(Thread& thread, Range range, AccessKind kind, Origin origin);
// For a range of any size. It costs little for each line that it covers whole.
Faults access_range(Thread& thread, Range range, AccessKind kind, Origin origin);

// Checks the range as a write, ends its histories, and marks its whole granules as freed.
Faults free_range(Thread& thread, Range range);
// The range is new memory: it has no history and no stored views, and is not freed.
void reset_range(Range range);

// The next access to the range will reach the runtime, even if it is a repeat.
void prevent_hits(Range range);

// The records of the bytes in `range`, each with the first byte of the range that it covers.
std::vector<Conflict> records_in(Range range);

VIEWSAN_INLINE Event access_event(Range range, AccessKind kind, Time time, Site site, u32 depth,
                                  u64 detail) {
  const auto size = static_cast<u32>(std::min<Size>(range.size(), ~u32{0}));
  return {range.begin, size, depth, static_cast<EventType>(kind), site, time.bits(), detail};
}

VIEWSAN_INLINE void log_access(Thread& thread, Range range, AccessKind kind, Time time, Site site,
                               u32 depth, u64 detail) {
  thread.calls.log(depth, thread.trace);
  thread.trace.append(access_event(range, kind, time, site, depth, detail));
}

}  // namespace viewsan::rt
