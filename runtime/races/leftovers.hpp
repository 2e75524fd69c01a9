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

// Several leftovers, for different bytes. The cell above them has a byte too, so seven are enough.
class alignas(64) Pile {
 public:
  void clear() { bytes_ = 0; }
  void keep_only(Bytes kept) { bytes_ &= kept * kEachPlace; }

  // Requires that the pile has none of the record's bytes.
  void add(Cell record) {
    const unsigned shift = std::countr_zero((bytes_ - kEachPlace) & ~bytes_ & kEachPlace << 7) - 7;
    records_[shift / 8] = record;
    bytes_ |= u64{record.bytes()} << shift;
  }

  template <class Visit>
  void for_each(Visit visit) const {
    for (Size place = 0; place < records_.size(); ++place) {
      if (const Bytes bytes = bytes_ >> 8 * place) visit(records_[place].with_only(bytes));
    }
  }

 private:
  static constexpr u64 kEachPlace = 0x0101010101010101;

  u64 bytes_;  // For each place, the bytes that its record still has.
  std::array<Cell, 7> records_;
};

using PilePool = Pool<Pile, &Thread::spare_piles>;

// What lies beneath one cell: nothing, one record, or the number of a pile.
class Leftover {
 public:
  bool is_blank() const { return bits_ == 0; }
  Bytes bytes() const { return bits_; }
  // A pile has `kCellSiteCount` for its site.
  Cell as_cell() const { return Cell(bits_ ^ kAllBytes); }

  void strip(Bytes gone) { bits_ &= ~u64{gone}; }

  // `record` loses its cell to an access to the bytes `taken`.
  VIEWSAN_INLINE void push(Cell record, Bytes taken) {
    if ((bytes() & ~(record.bytes() | taken)) == 0 && !is_pile()) [[likely]] {
      bits_ = record.bits() ^ kAllBytes;
    } else {
      pile_up(record, taken);
    }
  }

  // Shows `visit` the records at the bytes that the cell `above` does not hide, and ends them all.
  template <class Visit>
  VIEWSAN_INLINE void drain(Cell above, Visit visit) {
    strip(above.bytes());
    if (is_pile()) {
      pile().keep_only(bytes());
      pile().for_each(visit);
      PilePool::give_back(pile_number());
    } else if (bytes() != 0) {
      visit(as_cell());
    }
    bits_ = 0;
  }

 private:
  bool is_pile() const { return (~bits_ & contract::kSiteMask) == 0; }
  u32 pile_number() const { return bits_ >> 32; }
  Pile& pile() const { return PilePool::at(pile_number()); }
  [[clang::preserve_most]] void pile_up(Cell record, Bytes taken);

  u64 bits_;  // Unlike a cell, it has the bytes that it does cover.
};

// It goes back to its pool blank.
using Leftovers = std::array<Leftover, kGranulesPerLine>;
using LeftoverPool = Pool<Leftovers, &Thread::spare_leftovers>;

class Extras;
class Spill;

// Where a line's leftovers are. Taken for cells, as a thread without the lock may, it covers no
// byte.
class Annex {
 public:
  bool is_empty() const { return (writes_.number | reads_.number) == 0; }
  bool has(AccessKind kind) const { return side(kind).number != 0; }

  // Requires that it has that kind.
  VIEWSAN_INLINE Leftover& at(AccessKind kind, Address address) const {
    return LeftoverPool::at(side(kind).number)[granule_in_line(address)];
  }
  // Blank if it has none of that kind. Without the line's lock the number may be any, which is safe
  // to follow, and the answer holds only if the line's word stays the same.
  VIEWSAN_INLINE Leftover peek(AccessKind kind, Address address) const {
    const u32 number = __atomic_load_n(&side(kind).number, __ATOMIC_RELAXED);
    return number == 0 ? Leftover() : LeftoverPool::at_any(number)[granule_in_line(address)];
  }

  VIEWSAN_INLINE void push(AccessKind kind, Address address, Cell record, Bytes taken) {
    if (!has(kind)) [[unlikely]] {
      side(kind).number = take_leftovers();
    }
    at(kind, address).push(record, taken);
  }

  // Ends the leftovers of some granules. `cells` are the line's. With a spill, they move there.
  void drain(const Cells* cells, Granules granules, Spill* spill);
  // Whether the granules have anything to drain.
  bool has_any(Granules granules) const;
  // Takes over the spill's records for those of the granules where all of them can be leftovers of
  // the thread's access. The granules must have been drained.
  void refill(const Cells* cells, Granules granules, Extras& extras, const ThreadViews& views);

 private:
  struct Side {
    u32 no_cell;
    u32 number;  // In the pool, or zero.
  };

  Side& side(AccessKind kind) { return writes(kind) ? writes_ : reads_; }
  const Side& side(AccessKind kind) const { return writes(kind) ? writes_ : reads_; }
  [[clang::preserve_most]] static u32 take_leftovers();

  Side writes_;
  Side reads_;
};

}  // namespace viewsan::rt
