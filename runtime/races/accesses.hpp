// Plain accesses, and the beginning and end of memory.
#pragma once

#include "races/quick.hpp"

namespace viewsan::rt {

// Whether the thread has made this access, within one granule, since its last release.
VIEWSAN_INLINE bool is_repeat(Address address, Size size, AccessKind kind) {
  if (!within_granule(address, size)) return false;
  const Bytes bytes = bytes_of(address, size);
  const Cells& cells = *cells_at(address);
  if (cells.write.hits(__viewsan_thread.tag, bytes)) return true;
  if (writes(kind)) return false;
  return cells.read.hits(__viewsan_thread.tag, bytes) ||
         (current_thread != nullptr && Sheet::holds(*current_thread, address, bytes));
}

// Likewise for a range. Always false for one that is too wide for an inline check.
VIEWSAN_INLINE bool is_short_repeat(Range range, AccessKind kind) {
  if (range.size() > kWidestInlineCheck) return false;
  for (Address next = range.begin; next < range.end;) {
    const Address end = std::min(round_down(next, kGranuleSize) + kGranuleSize, range.end);
    if (!is_repeat(next, end - next, kind)) return false;
    next = end;
  }
  return true;
}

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

// Returns false, having done nothing, when the access needs a full check.
template <AccessKind Kind, class Span>
VIEWSAN_INLINE bool access_quickly(Thread& thread, Span span, Origin origin) {
  const Site site = sites.of(origin.code_address);
  QuickCheck<Kind> check(thread.views, site);
  Sheet* sheet = writes(Kind) ? nullptr : Sheet::open_at(thread, span.range.begin, span.granules());
  if (!(sheet != nullptr ? sheet->enter(thread, span, site) : check.enter(span))) return false;
  log_access(thread, span.range, Kind, thread.views.now(), site, origin.depth,
             check.previous_write().bits());
  return true;
}

// For an access within one granule. The next one like it will hit.
template <AccessKind Kind>
VIEWSAN_INLINE void access_granule(Thread& thread, Range range, Origin origin, Faults& faults) {
  const Site site = sites.of(origin.code_address);
  const Time now = thread.views.now();
  Check<Kind> check(thread.views, now, site, faults);
  {
    LockedLine line(range.begin);
    if (!line.is_expanded() &&
        line->whole.of(Kind).hits(__viewsan_thread.tag, bytes_of(range.begin, range.size()))) {
      line.expand();
      return;
    }
    check.enter_word(line, range);
  }
  if (check.is_shared() && !faults) ask_for_sheet(thread, range);
  log_access(thread, range, Kind, now, site, origin.depth, check.previous_write().bits());
}

// For an atomic or a primitive.
template <AccessKind Kind>
VIEWSAN_INLINE void enter_piece(Check<Kind> check, LockedLine& line, Range piece) {
  if (within_granule(piece.begin, piece.size())) [[likely]] {
    check.enter_word(line, piece);
  } else {
    check.enter(line, piece);
  }
}

}  // namespace viewsan::rt
