// The whole history of some granules of a locked block, wherever its records lie: in the cells, the
// per-byte cells, the read sets, the sync variables or the overflow list.
#pragma once

#include "shadow/read_set.hpp"
#include "shadow/variable.hpp"

namespace viewsan::rt {

// While it exists, the granules admit no access without the block's lock. Changes are made to its
// copies of their cells, which it stores at its end.
class LockedHistory {
 public:
  struct Selection {
    // Records that do not conflict with this kind may be left out.
    AccessKind against = AccessKind::write;
    // So may those that these views have seen.
    const ThreadViews* seen_by = nullptr;
  };

  // The block is expanded, or it is uniform and the granules are all of them. Then the first
  // granule stands for all.
  LockedHistory(LockedBlock& block, Granules granules, const Timeline& timeline);
  LockedHistory(const LockedHistory&) = delete;
  ~LockedHistory();

  // Those that have cells here.
  Granules granules() const { return is_uniform_ ? 1 : granules_; }
  Cells& cells(unsigned granule) { return copies_[granule].cells; }

  // Calls `visit(record, granules)`. When that returns true, the record's maker will not take its
  // next access for a repeat, if the record lies in a read set.
  template <class Visit>
  void for_each_record(Selection selection, Visit visit) {
    for_each_bit(granules(), [&](unsigned granule) { visit_cells(granule, selection, visit); });
    // No sync variable holds a plain access, and the caller of an atomic one has locked its own.
    if (!is_uniform_ && !is_atomic(selection.against)) visit_variables(selection, visit);
    if (block_->extras == nullptr) return;
    visit_read_sets(selection, visit);
    Overflow& overflow = block_->extras->overflow;
    if ((overflow.granules() & granules_) == 0 || !overflow.may_conflict_with(selection.against))
      return;
    for (const Overflow::Entry& entry : overflow.entries()) {
      if ((entry.granules & granules_) != 0) visit(entry.record(), entry.granules & granules_);
    }
  }

  // Gives the granule a summary if it has none. Its latest read goes to the per-byte cells.
  Summary summarise(unsigned granule);
  // Moves bytes of the write cell to the per-byte cells, so that no write to them hits.
  void uncover_write(unsigned granule, Bytes bytes);
  void add_to_overflow(Cell record, AccessKind kind, Granules granules);
  // Removes every record of the bytes. No sync variable may overlap them.
  void erase(Bytes bytes);

 private:
  Record record_of(Cell cell, AccessKind kind) const {
    return {timeline_.time_of(cell), cell.site(), cell.bytes(), kind};
  }

  template <class Visit>
  void visit_cells(unsigned granule, Selection selection, Visit& visit) {
    const Granules granules = is_uniform_ ? granules_ : granule_bit(granule);
    const Cells& pair = cells(granule);
    const auto visit_kind = [&](AccessKind kind, Cell top, Bytes covered) {
      const auto visit_cell = [&](Cell cell) {
        if (selection.seen_by == nullptr || !selection.seen_by->has_seen(cell))
          visit(record_of(cell, kind), granules);
      };
      if (top.recorded() != 0) visit_cell(top);
      if (!is_uniform_) block_->byte_cells(kind).for_each(granule, covered, visit_cell);
    };
    visit_kind(AccessKind::write, pair.write, pair.write.recorded());
    if (!writes(selection.against)) return;
    visit_kind(AccessKind::read, pair.read.is_escape() ? Cell() : pair.real_read(),
               reads_covered(pair));
  }

  // The bytes whose per-byte reads a later access in the cells has superseded.
  static Bytes reads_covered(Cells pair) {
    return pair.read.is_escape() || pair.read.is_empty() ? 0 : pair.read.bytes();
  }

  template <class Visit>
  void visit_variables(Selection selection, Visit& visit) {
    for_each_variable(block_, granules_, [&](SyncVariable& variable) {
      const LockedVariable locked(variable);
      for (const Cell cell : variable.records) {
        const AccessKind kind = SyncVariable::kind_of(cell);
        if (!conflict(selection.against, kind)) continue;
        for_each_patch(variable.key.load().piece(), [&](Patch patch) {
          if ((patch.granules & granules_) == 0) return;
          visit(record_of(cell.with_only(patch.bytes), kind), patch.granules & granules_);
        });
      }
    });
  }

  template <class Visit>
  void visit_read_sets(Selection selection, Visit& visit) {
    for (const u16 number : block_->extras->read_sets) {
      const AccessKind kind = ReadSet::kind_of(number);
      if (!conflict(selection.against, kind) ||
          !ReadSet::numbered(number).may_have(block_.base(), granules_)) {
        continue;
      }
      ReadSet::LockedPart part(ReadSet::numbered(number), block_.base());
      const std::span<const ReadSet::Entry> entries = part.entries();
      for (Size index = entries.size(); index-- > 0;) {
        const ReadSet::Entry entry = entries[index];
        if (selection.seen_by != nullptr && selection.seen_by->has_seen(entry.cell())) break;
        const Granules granules = entry.granules & granules_;
        if (granules != 0 && visit(record_of(entry.cell(), kind), granules)) part.clear_filter();
      }
    }
  }

  // Only those of `granules()` are ever set.
  union Copy {
    Copy() {}  // NOLINT(modernize-use-equals-default): that would be deleted.
    Cells cells;
  };

  LockedBlock& block_;
  const Timeline& timeline_;
  Granules granules_;
  bool is_uniform_;
  std::array<Copy, kGranulesPerBlock> copies_;
};

}  // namespace viewsan::rt
