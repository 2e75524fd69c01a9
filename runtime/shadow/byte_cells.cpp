#include "shadow/byte_cells.hpp"

namespace viewsan::rt {

void ByteCells::spread(Cell& entry) {
  const Cell single = std::exchange(entry, Cell::escape(RowPool::take()));
  for (unsigned byte = 0; byte < kGranuleSize; ++byte) {
    row_of(entry)[byte] = (single.bytes() >> byte & 1) != 0 ? single : Cell();
  }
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
