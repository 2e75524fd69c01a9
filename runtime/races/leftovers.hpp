// An access to part of a granule often leaves an older record standing for the other bytes, as when
// a buffer is refilled byte by byte. Such a leftover is one cell, and mostly short-lived, so a line
// keeps a few where a quick check can reach them. A full check first moves them to the spill.
#pragma once

#include <array>

#include "races/cell.hpp"
#include "races/pool.hpp"

namespace viewsan::rt {

class alignas(64) Leftovers {
 public:
  using Places = u32;  // A set of the places in the list.
  static constexpr unsigned kCapacity = 14;
  static constexpr Places kAllPlaces = (1U << kCapacity) - 1;

  // Lists lie in the order in which they were needed, which is often the order of their next use.
  void prefetch_around() const {
    for (const long offset : {-128, 64, 128}) {
      __builtin_prefetch(pointer_to(address_of(this) + offset), 1);
    }
  }

  Places free_places() const { return places_with(0) & kAllPlaces; }
  Places used_places() const { return ~free_places() & kAllPlaces; }
  Places places_of(unsigned granule) const { return places_with(granule + 1); }

  Cell at(unsigned place) const { return cells_[place]; }
  unsigned granule_at(unsigned place) const { return (keys_[place] & ~kRead) - 1; }
  AccessKind kind_at(unsigned place) const {
    return (keys_[place] & kRead) != 0 ? AccessKind::read : AccessKind::write;
  }

  void put(unsigned place, unsigned granule, AccessKind kind, Cell cell) {
    set_key(place, (granule + 1) | (writes(kind) ? 0 : kRead));
    cells_[place] = cell;
  }
  void erase(unsigned place) { set_key(place, 0); }

  // Returns whether any of the record is left.
  bool strip(unsigned place, Bytes gone) {
    cells_[place] = cells_[place].without(gone);
    if (cells_[place] == Cell()) erase(place);
    return cells_[place] != Cell();
  }

 private:
  using Keys [[gnu::vector_size(16)]] = char;
  static constexpr char kRead = 64;

  Places places_with(unsigned key) const {
    return __builtin_ia32_pmovmskb128((keys_ & ~kRead) == static_cast<char>(key));
  }

  // A store of one byte would stall the next load of all the keys.
  void set_key(unsigned place, unsigned key) {
    constexpr Keys kPlaces{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const Keys chosen = kPlaces == static_cast<char>(place);
    keys_ = (keys_ & ~chosen) | (chosen & static_cast<char>(key));
  }

  Keys keys_;  // Zero for a free place.
  std::array<Cell, kCapacity> cells_;
};

static_assert(sizeof(Leftovers) == 128);

// A list goes back with every place free.
using LeftoverPool = Pool<Leftovers, &Thread::spare_leftovers>;

// In a table of small entries that are written at different times, every granule has a leftover for
// good. Such a line gets a list for each quarter.
using Quarters = std::array<Leftovers, 4>;
using QuartersPool = Pool<Quarters, &Thread::spare_quarters>;

// Where a line's leftovers are. Taken for cells, as a thread without the lock may, it covers no
// byte.
struct Annex {
  static constexpr u32 kQuartered = 1U << 31;
  static constexpr unsigned kQuarter = kGranulesPerLine / 4;

  bool is_quartered() const { return (number & kQuartered) != 0; }

  // Requires that there is a list.
  VIEWSAN_INLINE Leftovers& list_of(unsigned granule) const {
    return is_quartered() ? QuartersPool::at(number - kQuartered)[granule / kQuarter]
                          : LeftoverPool::at(number);
  }

  // The granules that are in the same list as this one.
  Granules listed_with(unsigned granule) const {
    return is_quartered() ? ((1U << kQuarter) - 1) << round_down(granule, kQuarter) : kAllGranules;
  }

  u32 no_write;
  Granules granules;  // At least those with leftovers. Not empty while there is a list.
  u32 no_read;
  u32 number;  // Of the list or the quarters in their pool, or zero.
};

}  // namespace viewsan::rt
