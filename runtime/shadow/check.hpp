// One access, checked against every record of the granules that it touches, and put on record.
// This is right for any access. The quicker ways apply only where the cells show that it would find
// nothing.
#pragma once

#include "shadow/faults.hpp"
#include "shadow/history.hpp"

namespace viewsan::rt {

struct Access {
  Thread& thread;
  AccessKind kind;
  Time time;  // An atomic access is made before its release, and checked after its acquire.
  Site site;

  bool fits_cell() const { return site < kCellSiteCount; }
  Cell cell(Bytes bytes) const { return {time, site, bytes}; }
};

// In an expanded block. With `is_recorded`, a sync variable has the access's record.
void check_patch(const Access& access, LockedBlock& block, Patch patch, Faults& faults,
                 bool is_recorded = false);

// The write that a write to these bytes replaces, for the histories in reports. Empty for none.
VIEWSAN_INLINE Cell previous_write(ShadowBlock& block, unsigned granule, Cell cell, Bytes bytes) {
  const Bytes covered = cell.recorded() & bytes;
  if (covered == bytes || cell.is_empty()) [[likely]] {
    return cell;
  }
  const ByteCells& beneath = block.byte_cells(AccessKind::write);
  if (!beneath.has(granule)) return covered == 0 ? Cell() : cell;
  return covered == 0 ? beneath.only_record(granule) : kUnknownCell;
}

// Likewise for a granule that may have a summary.
Cell previous_write_in_full(LockedBlock& block, unsigned granule, Bytes bytes,
                            const Timeline& timeline);

// Gives the record of an atomic access to its locked variable, unless it does not fit there.
bool try_record_in(SyncVariable& variable, LockedBlock& block, const Access& access);

// A plain access to all of a uniform block. Returns false, having done nothing, unless the block
// can stay uniform.
bool try_check_uniform(const Access& access, LockedBlock& block);

// Notes what a write to the patch would race with, and records nothing.
void find_races_with_write(const ThreadViews& views, LockedHistory& history, Address block,
                           Bytes bytes, Faults& faults);

}  // namespace viewsan::rt
