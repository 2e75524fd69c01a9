#include "shadow/byte_cells.hpp"

namespace viewsan::rt {

VIEWSAN_INLINE void ByteCells::add_to_row(Cell& entry, Cell record) {
  Row& row = row_of(entry);
  entry = entry.with(record.bytes());
  for_each_bit(record.bytes(), [&](unsigned byte) { row[byte] = record; });
}

void ByteCells::put(unsigned granule, Cell record, Bytes covered) {
  VIEWSAN_ASSERT(record.recorded() != 0);
  if (used_ == 0) [[unlikely]] {
    take_table();
  }
  Cell& entry = TablePool::at(table_)[granule];
  const Bytes replaced = record.bytes() | covered;
  if (has(granule) && (replaced != kAllBytes || may_have_rows_)) {
    if (!entry.is_escape() && entry.less(replaced).bytes() != 0) [[unlikely]] {
      spread(entry);
    }
    if (entry.is_escape()) return add_to_row(entry, record);
  }
  used_ |= granule_bit(granule);
  entry = record;
}

void ByteCells::take_table() {
  table_ = TablePool::take();
  may_have_rows_ = false;
}

void ByteCells::spread(Cell& entry) {
  may_have_rows_ = true;
  const Cell row = Cell::escape(u64{RowPool::take()} << contract::kSiteShift).with_only(0);
  add_to_row(entry, std::exchange(entry, row));
}

void ByteCells::erase_used(Patch patch) {
  if (patch.bytes == kAllBytes && !may_have_rows_) used_ &= ~patch.granules;
  for_each_bit(used_ & patch.granules, [&](unsigned granule) {
    Cell& entry = TablePool::at(table_)[granule];
    entry = entry.less(patch.bytes);
    if (entry.bytes() != 0) return;
    if (entry.is_escape()) RowPool::give_back(row_number(entry));
    used_ &= ~granule_bit(granule);
  });
  if (used_ == 0) TablePool::give_back(table_);
}

}  // namespace viewsan::rt
