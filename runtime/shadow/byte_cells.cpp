#include "shadow/byte_cells.hpp"

namespace viewsan::rt {

// Without a branch, since the bytes are hard to predict.
VIEWSAN_INLINE void ByteCells::fill(Row& row, Bytes bytes, Cell cell) {
  using Half [[gnu::vector_size(32), gnu::aligned(16), gnu::may_alias]] = u64;
  alignas(Half) static constexpr auto kMasks = [] {
    std::array<std::array<u64, 4>, 16> masks{};
    for (Size bits = 0; bits < masks.size(); ++bits) {
      for (Size lane = 0; lane < 4; ++lane) masks[bits][lane] = -(bits >> lane & 1);
    }
    return masks;
  }();
  for (Size half = 0; half < 2; ++half) {
    const Half& mask = reinterpret_cast<const Half&>(kMasks[bytes >> (4 * half) & 15]);
    Half& cells = reinterpret_cast<Half*>(&row)[half];
    cells = (cells & ~mask) | (cell.bits() & mask);
  }
}

void ByteCells::put(unsigned granule, Cell record, Bytes covered) {
  VIEWSAN_ASSERT(record.recorded() != 0);
  if (used_ == 0) [[unlikely]] {
    take_table();
  }
  Cell& entry = TablePool::at(table_)[granule];
  if (has(granule) && (entry.is_escape() || (entry.bytes() & ~(record.bytes() | covered)) != 0)) {
    if (!entry.is_escape()) [[unlikely]] {
      spread(entry);
    }
    return fill(row_of(entry), record.bytes(), record);
  }
  used_ |= granule_bit(granule);
  entry = record;
}

void ByteCells::take_table() { table_ = TablePool::take(); }

void ByteCells::spread(Cell& entry) {
  const Cell single = std::exchange(entry, Cell::escape(RowPool::take()));
  row_of(entry) = {};
  fill(row_of(entry), single.bytes(), single);
}

void ByteCells::erase_used(Patch patch) {
  for_each_bit(used_ & patch.granules, [&](unsigned granule) {
    Cell& entry = TablePool::at(table_)[granule];
    if (entry.is_escape()) {
      if (patch.bytes != kAllBytes) return fill(row_of(entry), patch.bytes, {});
      RowPool::give_back(entry.payload());
    } else if (entry = entry.less(patch.bytes); entry.bytes() != 0) {
      return;
    }
    used_ &= ~granule_bit(granule);
  });
  if (used_ == 0) TablePool::give_back(table_);
}

}  // namespace viewsan::rt
