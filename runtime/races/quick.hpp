// Most accesses that reach the runtime race with nothing, and concern only their granule's cells
// and leftovers. A quick check handles those and declines all others.
#pragma once

#include "races/shadow.hpp"

namespace viewsan::rt {

enum class Attempted : u8 { entered, needs_lock, declined };

template <AccessKind Kind>
class QuickCheck {
 public:
  // `stamp` is the record of this access, with all the bytes. `previous` receives what a write
  // takes the place of.
  VIEWSAN_INLINE QuickCheck(const Thread& thread, Cell stamp, u64& previous)
      : thread_(thread), stamp_(stamp), previous_(previous) {}

  // Whether a line with this word leaves the granules to their cells and leftovers.
  VIEWSAN_INLINE static bool suits(const Line& line, u32 word, Granules granules) {
    return (word & Line::kExpanded) != 0 && ((line.freed | line.crowded) & granules) == 0;
  }

  // For a thread that has the line to itself. If this declines, it has changed nothing.
  VIEWSAN_INLINE bool enter(Line& line, Address address, Bytes bytes) {
    return enter_granule(thread_, line.annex, address, bytes, stamp_, previous_);
  }

  // Likewise for cells without leftovers, in the cases that take a few instructions: the records
  // are the thread's own, and this one replaces its like or goes on with it.
  VIEWSAN_INLINE bool enter_plainly(Cells& shadow, Bytes bytes) {
    const Cell other = shadow.of(kOtherKind);
    if (writes(Kind) ? other.is_record() && bytes != kAllBytes : other.has_time_of(stamp_))
      return false;
    if (!is_familiar(other)) return false;
    const Cell old = shadow.of(Kind);
    Cell own = stamp_.less(~bytes);
    if (old.is_record() && (old.bytes() & ~bytes) != 0) {
      own = joined(old, own);
      if (own == Cell()) return false;
    } else if (!is_familiar(old)) {
      return false;
    }
    if (writes(Kind)) {
      previous_ = old.bits();
      shadow.write = own;
    }
    shadow.read = writes(Kind) ? own.as_cover() : own;
    return true;
  }

  // Likewise for a piece of the line that spans granules. If this declines, the first of them may
  // have been entered.
  VIEWSAN_INLINE bool enter(Line& line, Range piece) {
    const Range whole{round_up(piece.begin, kGranuleSize), round_down(piece.end, kGranuleSize)};
    const Cell first = cells_at(piece.begin)->write;
    u64 differences = first.bytes() == kAllBytes || !line.annex.has(AccessKind::write) ? 0 : 1;
    if (piece.begin != whole.begin &&
        !enter_part(line, piece.begin, kAllBytes << piece.begin % kGranuleSize))
      return false;
    const bool strips_leftovers = writes(Kind) && line.annex.has(AccessKind::read);
    Cells* shadow = cells_at(whole.begin);
    for (Address next = whole.begin; next != whole.end; next += kGranuleSize, ++shadow) {
      const Cells cells{shadow->write, shadow->read};
      differences |= cells.write.bits() ^ first.bits();
      if (cells.of(Kind).hits(stamp_.bits(), kAllBytes)) continue;
      if (!is_clear(line.annex, cells, kAllBytes)) return false;
      fill(*shadow);
      if (strips_leftovers) {
        line.annex.at(AccessKind::read, next).strip(kAllBytes);
        continue;
      }
      // Whole granules that are alike come out alike.
      for (; next + kGranuleSize != whole.end && shadow[1] == cells; next += kGranuleSize)
        fill(*++shadow);
    }
    if (piece.end != whole.end) differences |= shadow->write.bits() ^ first.bits();
    if (writes(Kind)) previous_ = (differences == 0 ? first : kUnknownCell).bits();
    return piece.end == whole.end ||
           enter_part(line, whole.end, kAllBytes >> (-piece.end % kGranuleSize));
  }

  // Likewise for all the bytes of cells that have no leftovers.
  VIEWSAN_INLINE bool enter_whole(Cells& cells) {
    if (!has_seen(cells.write) || !has_seen(cells.read)) return false;
    if (writes(Kind)) previous_ = cells.write.bits();
    fill(cells);
    return true;
  }

  // For a shared region, without the line's lock, so that the lock's cache line stays with every
  // processor. A thread that holds the lock changes cells by plain stores. So the swap counts only
  // if the line's word is the same after it as before. Otherwise it is taken back, if it is still
  // there, and this declines.
  VIEWSAN_INLINE Attempted enter_unlocked(const Line& line, Address address, Bytes bytes) {
    const u32 word = line.word.load(std::memory_order_acquire);
    if (!suits(line, word, Granules{1} << granule_in_line(address))) return Attempted::declined;
    Cells& shadow = *cells_at(address);
    const Cells before{shadow.write, shadow.read};
    if (!is_clear(line.annex, before, bytes)) return Attempted::declined;
    if (writes(Kind) && (line.annex.peek(AccessKind::read, address).bytes() & bytes) != 0) {
      return Attempted::needs_lock;
    }
    note_previous(line.annex, address, before.write, bytes);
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

  // One copy serves every width, since the processor's cache of instructions is scarce.
  [[gnu::noinline, gnu::flatten]] static bool enter_granule(const Thread& thread, Annex& annex,
                                                            Address address, Bytes bytes,
                                                            Cell stamp, u64& previous) {
    QuickCheck check(thread, stamp, previous);
    Cells& shadow = *cells_at(address);
    Cells cells{shadow.write, shadow.read};
    if (!check.is_clear(annex, cells, bytes)) return false;
    check.note_previous(annex, address, cells.write, bytes);
    check.change(cells, bytes, [&](Cell record) {
      annex.push(Kind, address, record, bytes);
      return true;
    });
    if (writes(Kind)) shadow.write = cells.write;
    shadow.read = cells.read;
    if (writes(Kind) && annex.has(AccessKind::read))
      annex.at(AccessKind::read, address).strip(bytes);
    return true;
  }

  // For one end of a piece.
  VIEWSAN_INLINE bool enter_part(Line& line, Address address, Bytes bytes) const {
    u64 previous = 0;
    return cells_at(address)->of(Kind).hits(stamp_.bits(), bytes) ||
           enter_granule(thread_, line.annex, address, bytes, stamp_, previous);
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

  VIEWSAN_INLINE bool is_own_or_none(Cell cell) const {
    return !cell.is_record() || thread_.own_cells.contain(cell.bits());
  }
  VIEWSAN_INLINE bool is_familiar(Cell cell) const {
    return is_own_or_none(cell) || thread_.views.has_seen_lately(cell.time());
  }
  VIEWSAN_INLINE bool has_seen(Cell cell) const {
    return is_own_or_none(cell) || thread_.views.has_seen_as_usual(cell.time());
  }

  // Whoever read all the bytes has seen the writes to them.
  VIEWSAN_INLINE static bool vouches_for_write(Cell read) {
    return read.bytes() == kAllBytes && read.is_record();
  }

  // Whether there is no race, and the record that loses its cell may go or become a leftover.
  VIEWSAN_INLINE bool is_clear(const Annex& annex, Cells cells, Bytes bytes) const {
    if (vouches_for_write(cells.read)) return has_seen(cells.read);
    const Cell other = cells.of(kOtherKind);
    return has_seen(cells.of(Kind)) &&
           (has_seen(other) ||
            (bytes != kAllBytes && (other.bytes() & bytes) == 0 && annex.is_empty()));
  }

  VIEWSAN_INLINE void fill(Cells& cells) const {
    if (writes(Kind)) cells.write = stamp_;
    cells.read = writes(Kind) ? stamp_.as_cover() : stamp_;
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
    Cell own = stamp_.less(~bytes);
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

  VIEWSAN_INLINE void note_previous(const Annex& annex, Address address, Cell top, Bytes bytes) {
    if (!writes(Kind)) return;
    previous_ = top.bits();
    if (!annex.has(Kind) || (bytes & ~top.bytes()) == 0) return;
    const Leftover beneath = annex.peek(Kind, address);
    if ((bytes & top.bytes()) == 0) {
      previous_ = beneath.as_cell().bits();
    } else if ((bytes & ~top.bytes() & beneath.bytes()) != 0) {
      previous_ = kUnknownCell.bits();
    }
  }

  const Thread& thread_;
  Cell stamp_;
  u64& previous_;
};

}  // namespace viewsan::rt
