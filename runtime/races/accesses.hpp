// Plain accesses, and the beginning and end of memory.
#pragma once

#include "races/check.hpp"
#include "races/shortcuts.hpp"

namespace viewsan::rt {

// For a range of any size. It costs little for each line that it covers whole.
template <AccessKind Kind>
Faults access_range(Thread& thread, Range range, Origin origin);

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
  return {range.begin, size, Event::pack(depth, static_cast<EventType>(kind)),
          Event::pack(time, site), detail};
}

VIEWSAN_INLINE void log_access(Thread& thread, Range range, AccessKind kind, Time time, Site site,
                               u32 depth, u64 detail) {
  thread.calls.log(depth, thread.trace);
  thread.trace.append(access_event(range, kind, time, site, depth, detail));
}

template <class AnyCheck>
VIEWSAN_INLINE void enter_piece(AnyCheck&& check, LockedLine& line, Range piece) {
  if (within_granule(piece.begin, piece.size())) [[likely]] {
    check.enter_word(line, piece);
  } else {
    check.enter(line, piece);
  }
}

}  // namespace viewsan::rt
