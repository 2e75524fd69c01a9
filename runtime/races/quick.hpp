// Most accesses that reach the runtime race with nothing, and concern only their granule's cells
// and leftovers. A quick check handles those and declines all others.
#pragma once

#include "races/seen.hpp"
#include "races/shadow.hpp"
#include "races/usual_part.hpp"

namespace viewsan::rt {

enum class Attempted : u8 { entered, needs_lock, declined };

template <AccessKind Kind>
class QuickCheck {
 public:
  // The event has the record of this access, and receives what a write takes the place of.
  VIEWSAN_INLINE QuickCheck(Thread& thread, Event& event) : thread_(thread), event_(event) {}

  // Whether a line with this word leaves the granules to their cells and leftovers.
  VIEWSAN_INLINE static bool suits(const Line& line, u32 word, Granules granules) {
    return (word & Line::kExpanded) != 0 && ((line.freed | line.crowded) & granules) == 0;
  }

  // Within one granule, for a thread that has the line to itself. If this declines, it has changed
  // nothing.
  VIEWSAN_INLINE bool enter_word(Annex& annex, Address address, Bytes bytes) {
    if (bytes != kAllBytes) return enter_part(thread_, event_, annex, address, kAllBytes ^ bytes);
    Cells& cells = *opaque(cells_at(address));
    if (!has_seen_lately(thread_, cells) ||
        (writes(Kind) && (annex.granules() >> granule_in_line(address) & 1) != 0)) [[unlikely]] {
      return enter_unusual_word(address, event_);
    }
    if (writes(Kind)) event_.detail = cells.write.bits();
    fill(cells);
    return true;
  }

  // Likewise for any piece of the line. If this declines, its first granules may have been entered.
  VIEWSAN_INLINE bool enter(Annex& annex, Range piece) {
    Address next = piece.begin;
    // A word may hit only because an unlocked swap could not be taken back, which proves nothing.
    if (piece.size() == kGranuleSize && next % kGranuleSize == 0) {
      return enter_word(annex, next, kAllBytes);
    }
    if (const Size offset = next % kGranuleSize; offset != 0) {
      const Size end = offset + piece.size();
      const u64 spared = (kAllBytes ^ bytes_from(offset)) | bytes_from(std::min(end, kGranuleSize));
      if (!enter_part(thread_, event_, annex, next, spared)) return false;
      if (end <= kGranuleSize) return true;
      next += kGranuleSize - offset;
    }
    if (const Address end = round_down(piece.end, kGranuleSize); next != end) {
      const u64 before = event_.detail;
      if (!enter_granules(annex, {next, end})) return false;
      if (next != piece.begin) expect_to_replace(before);
      next = end;
    }
    if (next == piece.end) return true;
    const u64 before = event_.detail;
    if (!enter_part(thread_, event_, annex, next, bytes_from(piece.end - next))) return false;
    if (next != piece.begin) expect_to_replace(before);
    return true;
  }

  // Likewise for whole granules.
  VIEWSAN_INLINE bool enter_granules(Annex& annex, Range whole) {
    Cells* shadow = cells_at(whole.begin);
    const Cell first = shadow->write;
    u64 differences = 0;
    const Cells* const end = shadow + (whole.size() / kGranuleSize);
    do {
      const Cells cells{shadow->write, shadow->read};
      differences |= cells.write.bits() ^ first.bits();
      if (cells.of(Kind).hits(stamp().bits(), kAllBytes)) continue;
      if (!has_seen_records(thread_, cells)) return false;
      fill(*shadow);
      // Granules that are alike come out alike.
      while (shadow + 1 != end && shadow[1] == cells) fill(*++shadow);
    } while (++shadow != end);
    if (!writes(Kind)) return true;
    if (const Granules beneath = annex.granules() & granules_of(whole)) {
      if (first.bytes() != kAllBytes) differences |= beneath & annex.granules(Kind);
      annex.drop(beneath);
    }
    event_.detail = (differences == 0 ? first : kUnknownCell).bits();
    return true;
  }

  // Likewise for all the bytes of cells that have no leftovers.
  VIEWSAN_INLINE bool enter_whole(Cells& cells) {
    if (!has_seen_records(thread_, cells)) return false;
    if (writes(Kind)) event_.detail = cells.write.bits();
    fill(cells);
    return true;
  }

  // For a shared region, without the line's lock, so that the lock's cache line stays with every
  // processor. A thread that holds the lock changes cells by plain stores. So the swap counts only
  // if the line's word is the same after it as before. Otherwise it is taken back, if it is still
  // there, and this declines.
  VIEWSAN_INLINE Attempted enter_unlocked(const Line& line, Address address, Bytes bytes) {
    const u32 word = line.word.load(std::memory_order_acquire);
    const unsigned granule = granule_in_line(address);
    if (!suits(line, word, Granules{1} << granule)) return Attempted::declined;
    Cells& shadow = *cells_at(address);
    const Cells before{shadow.write, shadow.read};
    if (!is_clear(line.annex, granule, before, bytes)) return Attempted::declined;
    if (writes(Kind)) {
      if (line.annex.may_show(granule, before.write, bytes)) return Attempted::needs_lock;
      event_.detail = before.write.bits();
    }
    Cells after = before;
    if (!change(after, bytes, [](Cell) { return false; })) return Attempted::needs_lock;
    if (!swap(shadow, before, after)) return Attempted::declined;
    if (line.word.load(std::memory_order_acquire) == word) [[likely]] {
      return Attempted::entered;
    }
    swap(shadow, after, before);
    return Attempted::declined;
  }

 private:
  static constexpr AccessKind kOtherKind = writes(Kind) ? AccessKind::read : AccessKind::write;

  VIEWSAN_INLINE Cell stamp() const { return Cell(event_.stamp); }

  static u64 bytes_from(Size offset) { return (u64{kAllBytes} << offset) & kAllBytes; }

  // A write's history goes on only if all that it replaces is alike.
  VIEWSAN_INLINE void expect_to_replace(u64 cell) {
    if (writes(Kind) && event_.detail != cell) event_.detail = kUnknownCell.bits();
  }

  // One copy serves all widths and pieces, since the processor's cache of instructions is scarce.
  [[gnu::noinline, gnu::flatten]] static bool enter_part(Thread& thread, Event& event, Annex& annex,
                                                         Address address, u64 spared) {
    __builtin_assume(spared < kAllBytes);
    if (UsualPart<Kind>(thread, event, annex, address, spared).enter()) [[likely]] {
      return true;
    }
    return enter_unusual_part(thread, event, annex, address, ~spared);
  }

  [[gnu::noinline, gnu::flatten]] static bool enter_unusual_part(Thread& thread, Event& event,
                                                                 Annex& annex, Address address,
                                                                 Bytes bytes) {
    return QuickCheck(thread, event).enter_bytes(annex, address, bytes);
  }

  [[gnu::noinline, gnu::flatten, clang::preserve_most]] static bool enter_unusual_word(
      Address address, Event& event) {
    return QuickCheck(*current_thread, event)
        .enter_bytes(line_at(address).annex, address, kAllBytes);
  }

  VIEWSAN_INLINE bool enter_bytes(Annex& annex, Address address, Bytes bytes) {
    const unsigned granule = granule_in_line(address);
    Cells& shadow = *cells_at(address);
    Cells cells{shadow.write, shadow.read};
    if (!is_clear(annex, granule, cells, bytes)) return false;
    if (writes(Kind)) {
      event_.detail = annex.may_show(granule, cells.write, bytes)
                          ? annex.overwrite(granule, cells.write, bytes)
                          : cells.write.bits();
    }
    change(cells, bytes, [&](Cell record) {
      annex.push(Kind, granule, record, bytes);
      return true;
    });
    if (writes(Kind)) shadow.write = cells.write;
    shadow.read = cells.read;
    return true;
  }

  VIEWSAN_INLINE static bool swap(Cells& cells, Cells expected, Cells desired) {
    u64 write = expected.write.bits();
    u64 read = expected.read.bits();
    bool swapped = false;
    asm volatile("lock cmpxchg16b %1"
                 : "=@ccz"(swapped), "+m"(cells), "+a"(write), "+d"(read)
                 : "b"(desired.write.bits()), "c"(desired.read.bits())
                 : "memory");
    return swapped;
  }

  // Whether there is no race, and the record that loses its cell may go or become a leftover.
  VIEWSAN_INLINE bool is_clear(const Annex& annex, unsigned granule, Cells cells,
                               Bytes bytes) const {
    if (has_seen_records(thread_, cells)) [[likely]] {
      return true;
    }
    return bytes != kAllBytes && (cells.of(kOtherKind).bytes() & bytes) == 0 &&
           (annex.granules() >> granule & 1) == 0 && has_seen_record(thread_, cells.of(Kind));
  }

  VIEWSAN_INLINE void fill(Cells& cells) const {
    const Cell record = stamp();
    if (writes(Kind)) cells.write = record;
    cells.read = writes(Kind) ? record.as_cover() : record;
  }

  // `leave_over` gets an older record that loses its cell and still has bytes. It may refuse.
  template <class LeaveOver>
  VIEWSAN_INLINE bool change(Cells& cells, Bytes bytes, LeaveOver leave_over) const {
    if (bytes == kAllBytes) {
      fill(cells);
      return true;
    }
    const Cell write = cells.write;
    const Cell read = cells.read.has_time_of(write) ? cells.read.less(write.bytes()) : cells.read;
    Cell own = stamp().less(~bytes);
    if (const Cell old = writes(Kind) ? write : read;
        old.is_record() && (old.bytes() & ~bytes) != 0) {
      if (const Cell both = joined(old, own); both != Cell()) {
        own = both;
      } else {
        [[clang::always_inline]] if (!leave_over(old))
          return false;
      }
    }
    if (!writes(Kind)) {
      cells.read = write.has_time_of(own) ? own.with(write.bytes()) : own;
      return true;
    }
    cells.write = own;
    if (!read.is_record() || (read.bytes() & ~bytes) == 0) {
      cells.read = own.as_cover();
    } else {
      cells.read = read.has_time_of(own) ? read.with(own.bytes()) : read.less(bytes);
    }
    return true;
  }

  // One cell for two records. There is none when their times differ, or their sites get no mix.
  VIEWSAN_INLINE static Cell joined(Cell old, Cell own) {
    if (!old.has_time_of(own)) return {};
    if (old.has_site_of(own)) return own.with(old.bytes());
    const Site site = sites.mix(old.site(), old.bytes(), own.site(), own.bytes());
    return site == kNoSite ? Cell() : own.with(old.bytes()).with_site(site);
  }

  Thread& thread_;
  Event& event_;
};

}  // namespace viewsan::rt
