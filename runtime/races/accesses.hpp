// Plain accesses, and the beginning and end of memory.
#pragma once

#include "races/check.hpp"
#include "races/quick.hpp"

namespace viewsan::rt {

// The widest access that instrumented code checks inline.
inline constexpr Size kWidestInlineCheck = 64;

VIEWSAN_INLINE bool is_short_range(Address address, Size size) {
  return size - 1 < kWidestInlineCheck && address % kLineSize + size <= kLineSize;
}

// Whether the thread has made this access to bytes of a granule since its last release.
VIEWSAN_INLINE bool is_repeat(Address address, Bytes bytes, AccessKind kind) {
  const Cells& cells = *cells_at(address);
  if (writes(kind)) return cells.write.hits(__viewsan_thread.tag, bytes);
  return cells.read.hits(__viewsan_thread.tag, bytes) || Sheet::holds(address, bytes) ||
         cells.write.hits(__viewsan_thread.tag, bytes);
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

// A shortcut enters a usual access with no call that needs registers saved, and gives the cell that
// a write replaced. When it returns false, the access needs `access_range`.
using Shortcut = bool(Thread&, Address, Size, Site, Cell& previous);

template <AccessKind Kind, Shortcut Take>
VIEWSAN_INLINE bool access_quickly(Thread& thread, Address address, Size size, Origin origin) {
  if (thread.calls.needs_refresh(thread.trace)) [[unlikely]] {
    return false;
  }
  const Site site = sites.recent(origin.code_address);
  Cell previous = kUnknownCell;
  if (site == kNoSite || !Take(thread, address, size, site, previous)) [[unlikely]] {
    return false;
  }
  thread.calls.log_changes(origin.depth, thread.trace);
  thread.trace.append(access_event({address, address + size}, Kind, thread.views.now(), site,
                                   origin.depth, writes(Kind) ? previous.bits() : 0));
  return true;
}

// Within one granule of a region that is the thread's own.
template <AccessKind Kind>
VIEWSAN_INLINE bool access_own_word(Thread& thread, Address address, Size size, Site site,
                                    Cell& previous) {
  if (!Bias::enter_own(thread, address)) return false;
  Line& line = line_at(address);
  QuickCheck<Kind> check(thread, site);
  const bool entered = check.suits(line, line.word.load(std::memory_order_relaxed),
                                   Granules{1} << granule_in_line(address)) &&
                       check.enter(line, address, bytes_of(address, size));
  Bias::leave(thread);
  previous = check.previous_write();
  return entered;
}

// Within one granule of a shared region.
template <AccessKind Kind>
VIEWSAN_INLINE bool access_shared_word(Thread& thread, Address address, Size size, Site site,
                                       Cell& previous) {
  // The locked instruction ahead would keep the program's own cache miss from starting.
  __builtin_prefetch(pointer_to(address), writes(Kind));
  __builtin_prefetch(cells_at(address), 1);
  QuickCheck<Kind> check(thread, site);
  if (!Bias::is_shared(address) || !check.enter_unlocked(address, bytes_of(address, size))) {
    return false;
  }
  previous = check.previous_write();
  return true;
}

// Within one granule that is open in the thread's sheet.
VIEWSAN_INLINE bool read_word_on_sheet(Thread& thread, Address address, Size size, Site site,
                                       Cell& /*previous*/) {
  __builtin_prefetch(pointer_to(address));
  if (!within_granule(address, size)) __builtin_unreachable();
  return Sheet::for_line(address).enter(thread, {address, address + size},
                                        Granules{1} << granule_in_line(address), site);
}

// For a range that `is_short_range`.
template <AccessKind Kind>
VIEWSAN_INLINE bool access_short_range(Thread& thread, Address address, Size size, Site site,
                                       Cell& previous) {
  const Range range{address, address + size};
  const Granules granules = granules_of(range);
  if (Sheet* sheet = writes(Kind) ? nullptr : Sheet::open_at(address, granules)) {
    return sheet->enter(thread, range, granules, site);
  }
  Line& line = line_at(address);
  const bool is_own = Bias::enter_own(thread, address);
  if (!is_own && !Bias::is_shared(address)) return false;
  const u32 word = is_own ? line.word.load(std::memory_order_relaxed)
                          : line.word.exchange(Line::kLocked, std::memory_order_acquire);
  if (!is_own && word == Line::kLocked) return false;
  QuickCheck<Kind> check(thread, site);
  bool is_first = true;
  const bool entered =
      check.suits(line, word, granules) && check.enter(line, range, [&](Cell cell) {
        previous = std::exchange(is_first, false) || previous == cell ? cell : kUnknownCell;
      });
  is_own ? Bias::leave(thread) : line.word.store(word + Line::kVersion, std::memory_order_release);
  return entered;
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
