// An access to part of a granule often leaves an older record standing for the other bytes, as when
// a buffer is refilled byte by byte. Such leftovers lie beneath the cell of their kind, which hides
// them at the bytes that it covers.
//
// All of a granule's leftovers were seen by the maker of a record in its cells. So a thread that
// has seen both cells has nothing to check here. A full check first moves them to the spill.
#pragma once

#include <array>

#include "races/cell.hpp"
#include "races/pool.hpp"

namespace viewsan::rt {

// Several leftovers, as a record for each byte. Its owner knows which bytes have one. Adding reads
// nothing, so it does not wait for a pile that is out of the processor's cache.
class alignas(64) Pile {
 public:
  void add(Cell record) {
    for (unsigned left = record.bytes(); left != 0; left &= left - 1) {
      records_[std::countr_zero(left)] = record;
    }
  }

  template <class Visit>
  void for_each(Bytes bytes, Visit visit) const {
    while (bytes != 0) {
      const Cell record = records_[std::countr_zero(bytes)];
      Bytes alike = 0;
      for (unsigned left = bytes; left != 0; left &= left - 1) {
        if (records_[std::countr_zero(left)] == record) alike |= left & -left;
      }
      visit(record.with_only(alike));
      bytes &= ~alike;
    }
  }

 private:
  std::array<Cell, kGranuleSize> records_;
};

using PilePool = Pool<Pile, &Thread::spare_piles>;

// What lies beneath one cell: one record, or the number of a pile.
class Leftover {
 public:
  explicit Leftover(Cell record) : bits_(record.bits() ^ kAllBytes) {}

  Bytes bytes() const { return bits_; }
  bool is_pile() const { return (~bits_ & contract::kSiteMask) == 0; }
  // A pile has `kCellSiteCount` for its site.
  Cell as_cell() const { return Cell(bits_ ^ kAllBytes); }

  // The record joins it, and takes over the bytes that both have.
  VIEWSAN_INLINE void push(Cell record) {
    if ((bytes() & ~record.bytes()) == 0 && !is_pile()) [[likely]] {
      *this = Leftover(record);
    } else {
      pile_up(record);
    }
  }

  // Returns whether it has any bytes left. If not, it has ended.
  VIEWSAN_INLINE bool strip(Bytes gone) {
    bits_ &= ~u64{gone};
    if (bytes() == 0 && is_pile()) PilePool::give_back(pile_number());
    return bytes() != 0;
  }

  // Shows `visit` the records at the bytes that the cell `above` does not hide, and ends them all.
  template <class Visit>
  VIEWSAN_INLINE void drain(Cell above, Visit visit) {
    if (!strip(above.bytes())) return;
    if (!is_pile()) return visit(as_cell());
    pile().for_each(bytes(), visit);
    strip(kAllBytes);
  }

 private:
  u32 pile_number() const { return bits_ >> 32; }
  Pile& pile() const { return PilePool::at(pile_number()); }
  [[clang::preserve_most]] void pile_up(Cell record);

  u64 bits_;  // Unlike a cell, it has the bytes that it does cover.
};

using Leftovers = std::array<Leftover, kGranulesPerLine>;
using LeftoverPool = Pool<Leftovers, &Thread::spare_leftovers>;

class Extras;
class Spill;

// Where a line's leftovers are.
class Annex {
 public:
  // The granules that have any.
  Granules granules() const { return writes_.granules | reads_.granules; }
  Granules granules(AccessKind kind) const { return side(kind).granules; }

  bool has(AccessKind kind, unsigned granule) const { return (granules(kind) >> granule & 1) != 0; }
  // For a granule that has one of the kind.
  Leftover at(AccessKind kind, unsigned granule) const { return side(kind).at(granule); }

  // The record has lost its cell to an access to the bytes `taken`.
  [[clang::preserve_most]] void push(AccessKind kind, unsigned granule, Cell record, Bytes taken);
  // Whether a write to the bytes may supersede any that show from beneath the cell `top`.
  VIEWSAN_INLINE bool may_show(unsigned granule, Cell top, Bytes bytes) const {
    const Granules showing = (bytes & ~top.bytes()) != 0 ? granules() : reads_.granules;
    return (showing >> granule & 1) != 0;
  }
  // For such a write, which has seen them all. Returns the cell that it takes the place of, which
  // may lie beneath `top`.
  [[clang::preserve_most]] u64 overwrite(unsigned granule, Cell top, Bytes bytes);

  // The next two call nothing, and are for an access to all but the `spared` bytes. Where that
  // would take a pile or more than the thread's `spares`, they change nothing and return false.

  // `push`, and for a write `overwrite` with the result `record`.
  VIEWSAN_INLINE bool try_push(AccessKind kind, unsigned granule, Cell record, u64 spared,
                               Stash& spares) {
    Side& mine = side(kind);
    if (has(kind, granule)) {
      const Leftover beneath = mine.at(granule);
      const Bytes showing = beneath.bytes() & ~record.bytes();
      if (beneath.is_pile() || (writes(kind) ? showing : showing & spared) != 0) return false;
    } else {
      if (mine.granules == 0) {
        if (spares.count == 0) return false;
        mine = {.number = spares.take()};
      }
      mine.granules |= Granules{1} << granule;
    }
    mine.at(granule) = Leftover(record.less(~spared));
    return true;
  }

  // `overwrite` for a granule that has a leftover write and no leftover read.
  VIEWSAN_INLINE bool try_overwrite(unsigned granule, Cell top, u64 spared, Stash& spares,
                                    u64& previous) {
    if (top.less(spared).bytes() != 0) return (top.bytes() | spared) == kAllBytes;
    Leftover& beneath = writes_.at(granule);
    if (beneath.is_pile()) return false;
    const Cell record = beneath.as_cell();
    if ((beneath.bytes() & spared) != 0) {
      beneath = Leftover(record.less(~spared));
    } else {
      const Granules left = writes_.granules & ~(Granules{1} << granule);
      if (left == 0 && spares.is_full()) return false;
      if (left == 0) spares.give(writes_.number);
      writes_.granules = left;
    }
    previous = record.bits();
    return true;
  }

  // Ends the leftovers of some granules.
  [[clang::preserve_most]] void drop(Granules granules);
  // Likewise, but they move to the spill. `cells` are the line's.
  void drain(const Cells* cells, Granules granules, Spill& spill);
  // Takes over the spill's records for those of the granules where all of them can be leftovers of
  // the thread's access. The granules must have been drained.
  void refill(const Cells* cells, Granules granules, Extras& extras, const ThreadViews& views);

 private:
  struct Side {
    // Taken for a cell, as by a thread without the lock, it then does not cover the first byte.
    u32 one : 1 = 1;
    u32 may_have_piles : 1 = 0;  // Without any, ending leftovers need not fetch them.
    u32 number : 30 = 0;         // In the pool, while there are any granules.
    Granules granules = 0;

    Leftover& at(unsigned granule) const { return LeftoverPool::at(number)[granule]; }
    void strip(unsigned granule, Bytes gone);
    // For granules whose leftovers have ended.
    void remove(Granules ended);
  };

  Side& side(AccessKind kind) { return writes(kind) ? writes_ : reads_; }
  const Side& side(AccessKind kind) const { return writes(kind) ? writes_ : reads_; }

  Side writes_;
  Side reads_;
};

}  // namespace viewsan::rt
