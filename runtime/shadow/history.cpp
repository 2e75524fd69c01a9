#include "shadow/history.hpp"

namespace viewsan::rt {

LockedHistory::LockedHistory(LockedBlock& block, Granules granules, const Timeline& timeline)
    : block_(block),
      timeline_(timeline),
      granules_(granules),
      is_uniform_(block.form() == ShadowBlock::Form::uniform) {
  VIEWSAN_ASSERT(is_uniform_ ? granules == kAllGranules
                             : block.form() == ShadowBlock::Form::expanded);
  if (is_uniform_) {
    copies_[0].cells = block->whole;
    return;
  }
  bool has_summary = false;
  for_each_bit(granules, [&](unsigned granule) {
    Cells& shadow = block.cells()[granule];
    const Cell read = (copies_[granule].cells = load_cells(shadow)).read;
    if (!read.is_escape()) return;
    Summary closed = Summary::in(read);
    closed.needs_lock = true;
    store_cell(shadow.read, closed.as_cell());
    has_summary = true;
  });
  if (has_summary && block->extras != nullptr) full_fence();
}

LockedHistory::~LockedHistory() {
  Cells* const shadow = is_uniform_ ? &block_->whole : block_.cells();
  for_each_bit(granules(), [&](unsigned granule) { store_cells(shadow[granule], cells(granule)); });
}

Summary LockedHistory::summarise(unsigned granule) {
  Cells& pair = cells(granule);
  if (pair.read.is_escape()) return Summary::in(pair.read);
  const Cell read = pair.real_read();
  Summary summary{.reads = read.recorded()};
  if (is_uniform_) {
    if (read.recorded() != 0) add_to_overflow(read, AccessKind::read, granules_);
  } else {
    ByteCells& reads = block_->byte_cells(AccessKind::read);
    reads.erase({granule_bit(granule), reads_covered(pair)});
    reads.for_each(granule, 0, [&](Cell cell) { summary.reads |= cell.bytes(); });
    if (read.recorded() != 0) reads.put(granule, read, 0);
  }
  pair.read = summary.as_cell();
  return summary;
}

void LockedHistory::uncover_write(unsigned granule, Bytes bytes) {
  Cells& pair = cells(granule);
  VIEWSAN_ASSERT(!is_uniform_ && pair.read.is_escape());
  const Bytes moved = pair.write.recorded() & bytes;
  if (moved == 0) return;
  pair.write = pair.write.less(moved);
  block_->byte_cells(AccessKind::write)
      .put(granule, pair.write.with_only(moved), pair.write.bytes());
}

void LockedHistory::add_to_overflow(Cell record, AccessKind kind, Granules granules) {
  block_.extras().overflow.add(record_of(record, kind), granules, timeline_);
}

// A cell that loses all its bytes keeps its time, and so still vouches for the other bytes.
void LockedHistory::erase(Bytes bytes) {
  for_each_bit(granules(), [&](unsigned granule) {
    Cells& pair = cells(granule);
    if (bytes == kAllBytes) {
      pair = {};
      return;
    }
    if (!pair.write.is_empty()) pair.write = pair.write.less(bytes);
    if (pair.read.is_escape()) {
      Summary summary = Summary::in(pair.read);
      summary.reads &= ~bytes;
      summary.atomic_writes &= ~bytes;
      pair.read = summary.as_cell();
    } else if (!pair.read.is_empty()) {
      pair.read = pair.read.less(bytes);
    }
  });
  if (!is_uniform_) {
    for (ByteCells& each : block_->per_byte) each.erase({granules_, bytes});
  }
  if (block_->extras == nullptr) return;
  for (const u16 number : block_->extras->read_sets) {
    ReadSet& set = ReadSet::numbered(number);
    if (set.may_have(block_.base(), granules_))
      ReadSet::LockedPart(set, block_.base()).erase({granules_, bytes});
  }
  block_->extras->overflow.review(granules_, [&](const Record&, Granules) { return bytes; });
}

}  // namespace viewsan::rt
