// Plain accesses, and the beginning and end of memory.
#pragma once

#include "races/check.hpp"
#include "races/quick.hpp"

namespace viewsan::rt {

// The widest access that instrumented code checks inline.
inline constexpr Size kWidestInlineCheck = 64;

// Whether the thread has made this access to bytes of a granule since its last release.
VIEWSAN_INLINE bool is_repeat(Address address, Bytes bytes, AccessKind kind) {
  if (!writes(kind) && current_thread != nullptr && Sheet::holds(*current_thread, address, bytes)) {
    return true;
  }
  const Cells& cells = *cells_at(address);
  return cells.write.hits(__viewsan_thread.tag, bytes) ||
         (!writes(kind) && cells.read.hits(__viewsan_thread.tag, bytes));
}

// Likewise for a range. Always false for one that is too wide for an inline check.
VIEWSAN_INLINE bool is_short_repeat(Range range, AccessKind kind) {
  if (range.size() > kWidestInlineCheck) return false;
  return range.empty() || all_granules(range, [&](Address address, Bytes bytes) {
           return is_repeat(address, bytes, kind);
         });
}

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
  return {range.begin, size, depth, static_cast<EventType>(kind), site, time.bits(), detail};
}

VIEWSAN_INLINE void log_access(Thread& thread, Range range, AccessKind kind, Time time, Site site,
                               u32 depth, u64 detail) {
  thread.calls.log(depth, thread.trace);
  thread.trace.append(access_event(range, kind, time, site, depth, detail));
}

// Two shortcuts for an access within one granule. When they return false, it needs `access_range`.

// This one serves in the thread's own regions, and makes no call.
template <AccessKind Kind>
VIEWSAN_INLINE bool access_own_word(Thread& thread, Address address, Size size, Origin origin) {
  const Site site = sites.recent(origin.code_address);
  if (site == kNoSite || thread.calls.needs_refresh(thread.trace) ||
      !Bias::enter_own(thread, address)) {
    return false;
  }
  Line& line = line_at(address);
  QuickCheck<Kind> check(thread, site);
  const bool entered = check.suits(line, line.word.load(std::memory_order_relaxed),
                                   Granules{1} << granule_in_line(address)) &&
                       check.enter(line, address, bytes_of(address, size));
  Bias::leave(thread);
  if (!entered) return false;
  thread.calls.log_changes(origin.depth, thread.trace);
  thread.trace.append(access_event({address, address + size}, Kind, thread.views.now(), site,
                                   origin.depth, check.previous_write().bits()));
  return true;
}

template <AccessKind Kind>
VIEWSAN_INLINE bool access_shared_word(Thread& thread, Address address, Size size, Origin origin) {
  // The locked instruction ahead would keep the program's own cache miss from starting.
  __builtin_prefetch(pointer_to(address), writes(Kind));
  const Site site = sites.recent(origin.code_address);
  if (site == kNoSite) return false;
  const Range range{address, address + size};
  const Granules granule = Granules{1} << granule_in_line(address);
  QuickCheck<Kind> check(thread, site);
  Sheet* sheet = writes(Kind) ? nullptr : Sheet::open_at(thread, address, granule);
  if (sheet != nullptr
          ? !sheet->enter(thread, range, granule, site)
          : !Bias::is_shared(address) || !check.enter_unlocked(address, bytes_of(address, size))) {
    return false;
  }
  log_access(thread, range, Kind, thread.views.now(), site, origin.depth,
             check.previous_write().bits());
  return true;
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
