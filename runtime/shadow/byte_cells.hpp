// Per-byte cells: for the bytes that a granule's cell does not cover, the latest record of its
// kind.
//
// If T1 writes bytes 0 to 3 of a granule and later byte 0 alone, the write cell takes the second
// write, and the first lives on here for bytes 1 to 3. While one record serves all such bytes of a
// granule it takes one cell, and otherwise a row of eight.
//
// These are seldom in the processor's cache, so a change loads as little of them as it can.
#pragma once

#include "shadow/patch.hpp"
#include "shadow/pool.hpp"

namespace viewsan::rt {

// Those of one kind in one block. The block's lock guards them.
class ByteCells {
 public:
  static void init() {
    TablePool::init();
    RowPool::init();
  }

  Granules granules() const { return used_; }
  bool has(unsigned granule) const { return (used_ & granule_bit(granule)) != 0; }

  // Enters a record in place of those of its bytes. Those of the `covered` bytes may go as well.
  [[clang::preserve_most]] void put(unsigned granule, Cell record, Bytes covered);

  // For a granule that it has. `kUnknownCell` if there may be several.
  Cell only_record(unsigned granule) const {
    const Cell entry = TablePool::at(table_)[granule];
    return entry.is_escape() ? kUnknownCell : entry;
  }

  // Visits records that have exactly the bytes for which they stand, and none of `except`.
  template <class Visit>
  VIEWSAN_INLINE void for_each(unsigned granule, Bytes except, Visit visit) const {
    if (!has(granule) || except == kAllBytes) return;
    const Cell entry = TablePool::at(table_)[granule];
    if (!entry.is_escape()) {
      if (entry.less(except).bytes() != 0) visit(entry.less(except));
      return;
    }
    for_each_bit(entry.less(except).bytes(),
                 [&](unsigned byte) { visit(row_of(entry)[byte].with_only(1U << byte)); });
  }

  VIEWSAN_INLINE void erase(Patch patch) {
    if ((used_ & patch.granules) != 0) erase_used(patch);
  }

 private:
  using Row = std::array<Cell, kGranuleSize>;
  using RowPool = Pool<Row, PoolId::rows>;
  // An entry is a record, or an escape cell with the number of a row and the bytes that it holds.
  using TablePool = Pool<std::array<Cell, kGranulesPerBlock>, PoolId::tables>;

  static Row& row_of(Cell entry) { return RowPool::at(row_number(entry)); }
  static u32 row_number(Cell entry) { return entry.payload() >> contract::kSiteShift; }
  static void add_to_row(Cell& entry, Cell record);
  [[gnu::noinline, clang::preserve_most]] void take_table();
  [[gnu::noinline, clang::preserve_most]] void spread(Cell& entry);
  void erase_used(Patch patch);

  // These two are valid while any granule is in use.
  u32 table_ : 31;
  u32 may_have_rows_ : 1;
  Granules used_;
};

}  // namespace viewsan::rt
