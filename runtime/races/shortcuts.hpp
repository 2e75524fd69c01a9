// The ways by which a usual access is entered with a quick check, and logged.
#pragma once

#include "races/constants.hpp"
#include "races/lookahead.hpp"
#include "races/quick.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {

// The widest access that instrumented code checks inline.
inline constexpr Size kWidestInlineCheck = 64;

VIEWSAN_INLINE bool is_short_range(Address address, Size size) {
  return size - 1 < kWidestInlineCheck && address % kLineSize + size <= kLineSize;
}

// For a range within a line, and so within a page.
template <AccessKind Kind>
VIEWSAN_INLINE bool reads_constant(Address address) {
  return !writes(Kind) && Constants::contain(address);
}

// Whether the thread has made this access to bytes of a granule since its last release.
VIEWSAN_INLINE bool is_repeat(Address address, Bytes bytes, AccessKind kind) {
  const Cells& cells = *cells_at(address);
  if (writes(kind)) return cells.write.hits(__viewsan_thread.tag, bytes);
  return cells.read.hits(__viewsan_thread.tag, bytes) || Sheet::holds(address, bytes) ||
         cells.write.hits(__viewsan_thread.tag, bytes);
}

// Rules out most ranges that do not hit in their cells, by the time at their last byte.
VIEWSAN_INLINE bool may_be_repeat(Address last, AccessKind kind) {
  return cells_at(last)->of(kind).has_time_of(Cell(__viewsan_thread.tag));
}

VIEWSAN_INLINE bool all_are_repeats(Range range, AccessKind kind) {
  return all_granules(
      range, [&](Address address, Bytes bytes) { return is_repeat(address, bytes, kind); });
}

// What to try first for a range.
enum class RangeWay : u8 { long_range, sheet, likely_repeat, new_piece };

template <AccessKind Kind>
VIEWSAN_INLINE RangeWay way_for(Address address, Size size) {
  if (!is_short_range(address, size)) return RangeWay::long_range;
  if (!writes(Kind) && Sheet::at(address) != nullptr) return RangeWay::sheet;
  return may_be_repeat(address + size - 1, Kind) ? RangeWay::likely_repeat : RangeWay::new_piece;
}

// Whether a range is known to be a repeat. Never one that is too wide for an inline check.
VIEWSAN_INLINE bool is_short_repeat(Range range, AccessKind kind) {
  if (range.size() - 1 >= kWidestInlineCheck) return false;
  if (!writes(kind) && !is_in_one_line(range)) return all_are_repeats(range, kind);
  if (!writes(kind) && Sheet::holds(range)) return true;
  return may_be_repeat(range.end - 1, kind) && all_are_repeats(range, kind);
}

// Whether a range of more than two granules hits in all its cells.
VIEWSAN_INLINE bool hits_all_cells(Range range, AccessKind kind) {
  const u64 tag = __viewsan_thread.tag;
  const Cells* first = cells_at(range.begin);
  if (!first->of(kind).hits(tag, kAllBytes << range.begin % kGranuleSize) ||
      !cells_at(range.end - 1)->of(kind).hits(tag, kAllBytes >> (-range.end % kGranuleSize))) {
    return false;
  }
  constexpr u64 kWhole = contract::hit_mask(0, kGranuleSize);
  const Size between = ((range.end - 1) / kGranuleSize) - (range.begin / kGranuleSize) - 1;
  return between == vector_code.count_matching(reinterpret_cast<const Pair*>(first + 1), between,
                                               {tag, tag},
                                               writes(kind) ? Pair{kWhole, 0} : Pair{0, kWhole});
}

// Unless a shortcut has entered the access, it needs `access_range`.
using Shortcut = Attempted(Thread&, Address, Size, Event&);

// The event is written first, so that the check has the registers to itself.
template <AccessKind Kind, Shortcut Take>
VIEWSAN_INLINE Attempted access_quickly(Thread& thread, Address address, Size size, Origin origin) {
  if (!thread.gate.admits(thread.trace)) [[unlikely]] {
    return Attempted::declined;
  }
  thread.calls.log_changes(origin.depth, thread.trace);
  const u64 site = sites.recent(origin.code_address);
  if (site >= kCellSiteCount) [[unlikely]] {
    return Attempted::declined;
  }
  Event& event = *opaque(&thread.trace.draft());
  event.address = address;
  event.size = size;
  event.depth_and_type = Event::pack(origin.depth, static_cast<EventType>(Kind));
  const Time now = thread.views.now();
  event.stamp = Cell(now, site, kAllBytes).bits();
  if (writes(Kind)) thread.last_write = now;
  const Attempted attempted = Take(thread, address, size, event);
  if (attempted == Attempted::entered) [[likely]] {
    thread.trace.publish();
  }
  return attempted;
}

// Likewise in a section of its own. Signals may be waiting afterwards.
template <AccessKind Kind, Shortcut Take>
VIEWSAN_INLINE Attempted try_shortcut(Address address, Size size, Origin origin) {
  Thread* thread = current_thread;
  if (thread == nullptr || thread->busy.load(std::memory_order_relaxed)) [[unlikely]] {
    return Attempted::declined;
  }
  enter_section_bare(*thread);
  const Attempted attempted = access_quickly<Kind, Take>(*thread, address, size, origin);
  leave_section_bare(*thread);
  return attempted;
}

inline Attempted entered_if(bool condition) {
  return condition ? Attempted::entered : Attempted::declined;
}

// Within one granule of a region that is the thread's own.
template <AccessKind Kind>
VIEWSAN_INLINE Attempted access_own_word(Thread& thread, Address address, Size size, Event& event) {
  if (!Bias::enter_own(thread, address)) [[unlikely]] {
    return Attempted::declined;
  }
  Line& line = line_at(address);
  QuickCheck<Kind> check(thread, event);
  const bool entered = check.suits(line, line.word.load(std::memory_order_relaxed),
                                   Granules{1} << granule_in_line(address)) &&
                       check.enter_word(line.annex, address, bytes_of(address, size));
  Bias::leave(thread);
  return entered_if(entered);
}

// Within one granule of a region that is shared.
template <AccessKind Kind>
VIEWSAN_INLINE Attempted access_shared_word(Thread& thread, Address address, Size size,
                                            Event& event) {
  // The locked instruction ahead would keep the program's own cache miss from starting.
  __builtin_prefetch(pointer_to(address), writes(Kind));
  __builtin_prefetch(cells_at(address), 1);
  if (!writes(Kind) && size == sizeof(Address)) Lookahead::follow<false>(address);
  Lookahead::follow_stride(thread, Cell(event.stamp).site(), {address, address + size});
  return QuickCheck<Kind>(thread, event)
      .enter_unlocked(line_at(address), address, bytes_of(address, size));
}

// For part of a line for which the thread has a sheet.
VIEWSAN_INLINE Attempted read_on_sheet(Thread& thread, Address address, Size size, Event& event) {
  __builtin_prefetch(pointer_to(address));
  const Range piece{address, address + size};
  return entered_if(
      Sheet::for_line(address).enter(thread, piece, granules_of(piece), Cell(event.stamp)));
}

// Likewise within one granule.
VIEWSAN_INLINE Attempted read_word_on_sheet(Thread& thread, Address address, Size size,
                                            Event& event) {
  __builtin_prefetch(pointer_to(address));
  if (size == sizeof(Address)) Lookahead::follow<true>(address);
  return entered_if(Sheet::for_line(address).enter<true>(thread, {address, address + size},
                                                         Granules{1} << granule_in_line(address),
                                                         Cell(event.stamp)));
}

// For part of a line. With `IsWhole`, it is whole granules and more than one.
template <AccessKind Kind, bool IsWhole = false>
VIEWSAN_INLINE Attempted access_piece(Thread& thread, Address address, Size size, Event& event) {
  const Range piece{address, address + size};
  const Granules granules = granules_of(piece);
  Line& line = line_at(address);
  const bool is_own = Bias::enter_own(thread, address);
  if (!is_own && !Bias::is_shared(address)) return Attempted::declined;
  // A piece that begins a line mostly goes on from another, which is no step.
  if (!is_own && address % kLineSize != 0) {
    Lookahead::follow_stride(thread, Cell(event.stamp).site(), piece);
  }
  const u32 word = is_own ? line.word.load(std::memory_order_relaxed)
                          : line.word.exchange(Line::kLocked, std::memory_order_acquire);
  if (!is_own && word == Line::kLocked) return Attempted::declined;
  QuickCheck<Kind> check(thread, event);
  const bool entered =
      check.suits(line, word, granules) &&
      (IsWhole ? check.enter_granules(line.annex, piece) : check.enter(line.annex, piece));
  is_own ? Bias::leave(thread) : line.word.store(word + Line::kVersion, std::memory_order_release);
  return entered_if(entered);
}

// Takes whichever shortcuts suit a range that is shorter than a line. If this declines, it may have
// entered the part in the first line.
template <AccessKind Kind>
bool access_pieces(Thread& thread, Range range, Origin origin);

}  // namespace viewsan::rt
