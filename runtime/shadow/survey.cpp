#include "shadow/survey.hpp"

#include <bitset>

#include "shadow/aliases.hpp"
#include "shadow/history.hpp"
#include "shadow/sites.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

using Form = ShadowBlock::Form;

bool has_history(Address address) {
  const Form form = ShadowBlock::at(address).form;
  return Region::at(address).state(address).has_blocks &&
         (form == Form::uniform || form == Form::expanded);
}

// The bytes of a granule whose reads may have come after its writes.
Bytes recently_read(const LockedBlock& block, unsigned granule, Cells cells) {
  if (cells.read.is_escape()) return Summary::in(cells.read).reads;
  Bytes bytes = cells.real_read().recorded();
  if (block.form() == Form::expanded) {
    block->byte_cells(AccessKind::read).for_each(granule, cells.write.recorded(), [&](Cell cell) {
      bytes |= cell.bytes();
    });
  }
  return bytes;
}

class Renewal {
 public:
  Renewal() : threads_(live_threads()) {
    for (const Time last : timeline().worn()) worn_.set(last.slot());
  }

  void clean(LockedBlock& block) {
    if (block.form() == Form::uniform &&
        (is_worn(block->whole.write) || is_worn(block->whole.read))) {
      block.expand();
    }
    if (block.form() == Form::expanded) {
      for_each_variable(block, kAllGranules, [&](SyncVariable& variable) {
        if (std::ranges::any_of(variable.records, [&](Cell cell) { return is_worn(cell); })) {
          evict_records(block, *LockedVariable(variable));
        }
      });
      LockedHistory history(block, kAllGranules, timeline());
      for_each_bit(kAllGranules, [&](unsigned granule) { clean(block, history, granule); });
    }
    if (block->extras != nullptr) clean_extras(block);
  }

 private:
  bool is_worn(Cell cell) const { return !cell.is_empty() && worn_[cell.slot()]; }
  bool is_seen_by_all(Time time) const {
    return std::ranges::all_of(threads_,
                               [&](const Thread* thread) { return thread->views.has_seen(time); });
  }
  bool is_seen_by_all(Cell cell) const { return is_seen_by_all(timeline().time_of(cell)); }

  // What a cell vouches for is seen by all when the cell is.
  void clean(LockedBlock& block, LockedHistory& history, unsigned granule) const {
    Cells& cells = history.cells(granule);
    const Granules bit = granule_bit(granule);
    if (is_worn(cells.read) && is_seen_by_all(cells.read)) cells.read = {};
    if (is_worn(cells.read)) history.summarise(granule);
    if (is_worn(cells.write)) {
      if (!is_seen_by_all(cells.write)) {
        Summary summary = history.summarise(granule);
        summary.needs_lock = true;
        cells.read = summary.as_cell();
        history.uncover_write(granule, kAllBytes);
      }
      cells.write = {};
    }
    for (const AccessKind kind : {AccessKind::write, AccessKind::read}) {
      Bytes gone = 0;
      block->byte_cells(kind).for_each(granule, 0, [&](Cell cell) {
        if (!is_worn(cell)) return;
        if (!is_seen_by_all(cell)) history.add_to_overflow(cell, kind, bit);
        gone |= cell.bytes();
      });
      if (gone != 0) block->byte_cells(kind).erase({bit, gone});
    }
  }

  void clean_extras(LockedBlock& block) const {
    Overflow& overflow = block->extras->overflow;
    for (const u16 number : block->extras->read_sets) {
      ReadSet::LockedPart part(ReadSet::numbered(number), block.base());
      if (std::ranges::any_of(part.entries(),
                              [&](ReadSet::Entry entry) { return is_worn(entry.cell()); })) {
        part.move_to(overflow, timeline());
      }
    }
    for (Overflow::Entry& entry : overflow.entries()) {
      if (worn_[entry.time.slot()] && timeline().is_orphan(entry.time)) entry.time = Time::never();
    }
    overflow.review(kAllGranules, [&](const Record& record, Granules) {
      return worn_[record.time.slot()] && is_seen_by_all(record.time) ? kAllBytes : Bytes{0};
    });
  }

  std::vector<Thread*> threads_;
  std::bitset<kSlotCount + 1> worn_;
};

}  // namespace

std::vector<Conflict> records_in(Range range) {
  std::vector<Conflict> found;
  for_each_piece(range, kGranuleSize, [&](Range part) {
    const Range piece = Aliases::resolve(part);
    if (!has_history(piece.begin)) return;
    LockedBlock block(piece.begin);
    if (!has_history(piece.begin)) return;
    const bool is_uniform = block.form() == Form::uniform;
    const unsigned granule = is_uniform ? 0 : granule_index(piece.begin);
    LockedHistory history(block, is_uniform ? kAllGranules : granule_bit(granule), timeline());
    const Cells cells = history.cells(granule);
    const Bytes read = recently_read(block, granule, cells);
    history.for_each_record({}, [&](Record record, Granules) {
      record.bytes &= bytes_of(piece.begin, piece.size()) &
                      (record.kind == AccessKind::read ? read : kAllBytes);
      if (record.bytes == 0 || (is_atomic(record.kind) && !cells.read.is_escape())) return false;
      const Address byte = round_down(piece.begin, kGranuleSize) + std::countr_zero(record.bytes);
      record.site = sites.at_byte(record.site, byte);
      found.push_back({record, byte});
      return false;
    });
  });
  return found;
}

bool has_sync_variable(Range range) {
  const Range piece = Aliases::resolve(range);
  if (!has_history(piece.begin)) return false;
  const LockedBlock block(piece.begin);
  if (block.form() != Form::expanded) return false;
  bool overlaps = false;
  for_each_variable(block, granules_of(piece), [&](const SyncVariable& variable) {
    overlaps |= !(variable.key.load().piece() & piece).empty();
  });
  return overlaps;
}

void prevent_write_hits(Range range) {
  for_each_piece(range, kGranuleSize, [](Range part) {
    const Range piece = Aliases::resolve(part);
    LockedBlock block(piece.begin);
    block.expand();
    const unsigned granule = granule_index(piece.begin);
    LockedHistory history(block, granule_bit(granule), timeline());
    if (history.cells(granule).write.recorded() == 0) return;
    history.summarise(granule);
    history.uncover_write(granule, kAllBytes);
  });
}

void renew_worn_slots(Thread& self) {
  const WorldStop stop(self);
  Renewal renewal;
  for (Address zone = 0; zone < kFoldedSize; zone += Region::kZoneSize) {
    if (!Region::is_zone_used(zone)) continue;
    for_each_piece({zone, zone + Region::kZoneSize}, kRegionSize, [&](Range region) {
      const Region::State state = Region::at(region.begin).raw_state();
      if (!state.has_blocks) return;
      for_each_piece(region, kBlockSize, [&](Range piece) {
        const Address address = piece.begin + (state.fold * kFoldedSize);
        if (!has_history(address)) return;
        LockedBlock block(address);
        renewal.clean(block);
      });
    });
  }
  start_next_eras();
}

}  // namespace viewsan::rt
