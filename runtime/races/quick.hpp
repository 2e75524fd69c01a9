// Most accesses that reach the runtime race with nothing, and concern only their granule's cells
// and leftovers. A quick check handles those and declines all others. It makes no call that needs
// registers saved.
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
    Cells& shadow = *cells_at(address);
    const Cells cells{shadow.write, shadow.read};
    note_previous(line.annex, address, cells.write, bytes);
    return enter(line.annex, address, shadow, cells, bytes);
  }

  // Likewise for a piece of the line that spans granules. If this declines, the first of them may
  // have been entered.
  VIEWSAN_INLINE bool enter(Line& line, Range piece) {
    Address next = round_down(piece.begin, kGranuleSize);
    const Address last = round_down(piece.end - 1, kGranuleSize);
    Cells* shadow = cells_at(next);
    const Cell first = shadow->write;
    const bool is_whole_story = first.bytes() == kAllBytes || !line.annex.has(AccessKind::write);
    if (writes(Kind)) previous_ = (is_whole_story ? first : kUnknownCell).bits();
    for (Bytes bytes = kAllBytes << piece.begin % kGranuleSize; next <= last; bytes = kAllBytes) {
      if (next == last) bytes = kAllBytes >> (-piece.end % kGranuleSize);
      const Cells cells{shadow->write, shadow->read};
      if (writes(Kind) && cells.write != first) previous_ = kUnknownCell.bits();
      const bool hits = cells.of(Kind).hits(stamp_.bits(), bytes);
      if (!hits && !enter(line.annex, next, *shadow, cells, bytes)) return false;
      next += kGranuleSize;
      ++shadow;
      if (hits || bytes != kAllBytes || (writes(Kind) && line.annex.has(AccessKind::read)))
        continue;
      // Whole granules that are alike come out alike.
      for (; next + kGranuleSize <= piece.end && *shadow == cells; next += kGranuleSize) {
        fill(*shadow++);
      }
    }
    return true;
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

  VIEWSAN_INLINE bool enter(Annex& annex, Address address, Cells& shadow, Cells cells,
                            Bytes bytes) {
    if (!is_clear(annex, cells, bytes)) return false;
    const auto leave_over = [&](Cell record) {
      annex.push(Kind, address, record, bytes);
      return true;
    };
    if (!change(cells, bytes, leave_over)) return false;
    if (writes(Kind)) shadow.write = cells.write;
    shadow.read = cells.read;
    if (writes(Kind) && annex.has(AccessKind::read))
      annex.at(AccessKind::read, address).strip(bytes);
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

  VIEWSAN_INLINE bool has_seen(Cell cell) const {
    return !cell.is_record() || thread_.own_cells.contain(cell.bits()) ||
           thread_.views.has_seen_as_usual(cell.time());
  }

  // Whether there is no race, and the record that loses its cell may go or become a leftover.
  VIEWSAN_INLINE bool is_clear(const Annex& annex, Cells cells, Bytes bytes) const {
    // Whoever read all the bytes has seen the writes to them.
    if (cells.read.bytes() == kAllBytes && cells.read.is_record()) return has_seen(cells.read);
    const Cell other = cells.of(kOtherKind);
    return has_seen(cells.of(Kind)) &&
           (has_seen(other) ||
            (bytes != kAllBytes && (other.bytes() & bytes) == 0 && annex.is_empty()));
  }

  VIEWSAN_INLINE Cell cover() const { return Cell(stamp_.bits() & ~contract::kSiteMask); }

  VIEWSAN_INLINE void fill(Cells& cells) const {
    if (writes(Kind)) cells.write = stamp_;
    cells.read = writes(Kind) ? cover() : stamp_;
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
      const bool is_now = old.has_time_of(own);
      if (is_now && old.has_site_of(own)) {
        own = own.with(old.bytes());
      } else if (const Cell both = is_now ? mixed(old, own) : Cell(); both != Cell()) {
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
      cells.read = Cell(own.bits() & ~contract::kSiteMask);
    } else {
      cells.read = read.has_time_of(own) ? read.with(own.bytes()) : read.less(bytes);
    }
    return true;
  }

  // One cell for two records of the same time, or none when their sites get no mix.
  [[gnu::noinline, clang::preserve_most]] static Cell mixed(Cell old, Cell own) {
    const Site site = sites.mix(old.site(), old.bytes() & ~own.bytes(), own.site(), own.bytes());
    return site == kNoSite ? Cell() : Cell(own.time(), site, old.bytes() | own.bytes());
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
