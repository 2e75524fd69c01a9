#include "shadow/check.hpp"

#include "shadow/sites.hpp"

namespace viewsan::rt {
namespace {

// A record goes only when an access that has seen it supersedes it.
void drop_superseded_overflow(const Access& access, LockedBlock& block, Patch patch) {
  if (block->extras == nullptr) return;
  block->extras->overflow.review(patch.granules, [&](const Record& earlier, Granules) {
    const bool goes =
        supersedes(access.kind, earlier.kind) && access.thread.views.has_seen(earlier.time);
    return goes ? patch.bytes : Bytes{0};
  });
}

// For any access but a plain write. After a race a repeat must be checked again, so that each
// further pair of sites is found as well.
void record_outside_cells(const Access& access, LockedBlock& block, Patch patch, Granules raced) {
  const ThreadViews& views = access.thread.views;
  ReadSet& set = ReadSet::of(access.thread, access.kind);
  if (access.fits_cell() && set.join(block, access.thread)) {
    ReadSet::LockedPart part(set, block.base());
    part.add(access.cell(patch.bytes), patch.granules);
    part.note_in_filter(access.cell(patch.bytes), patch.granules & ~raced);
    return;
  }
  drop_superseded_overflow(access, block, patch);
  block.extras().overflow.add({access.time, access.site, patch.bytes, access.kind}, patch.granules,
                              views.timeline());
}

class PatchCheck {
 public:
  PatchCheck(const Access& access, LockedBlock& block, Patch patch, Faults& faults)
      : access_(access),
        views_(access.thread.views),
        block_(block),
        patch_(patch),
        faults_(faults),
        history_(block, patch.granules, views_.timeline()) {
    for_each_bit(patch.granules, [&](unsigned granule) { found_[granule] = {}; });
  }

  void write() {
    history_.for_each_record({AccessKind::write, &views_},
                             [&](const Record& earlier, Granules granules) {
                               if (views_.has_seen(earlier.time)) return false;
                               unseen_ |= granules;
                               note(earlier, granules);
                               return races_with(earlier, granules);
                             });
    drop_superseded_overflow(access_, block_, patch_);
    Granules with_variables = 0;
    for_each_variable(block_, patch_.granules, [&](const SyncVariable& variable) {
      const Granules granules = granules_of(variable.key.load().piece());
      with_variables |= granules;
      for_each_bit(granules & (granules - 1) & patch_.granules,
                   [&](unsigned granule) { found_[granule].needs_lock = true; });
    });
    const Granules simple = access_.fits_cell() ? ~(unseen_ | with_variables) : 0;
    for_each_bit(patch_.granules & simple, [&](unsigned granule) { write_over_history(granule); });
    for_each_bit(patch_.granules & ~simple,
                 [&](unsigned granule) { write_beside_others(granule); });
  }

  void access_beside_others(bool is_recorded) {
    history_.for_each_record({access_.kind}, [&](const Record& earlier, Granules granules) {
      note(earlier, granules);
      return races_with(earlier, granules);
    });
    for_each_bit(patch_.granules, [&](unsigned granule) {
      Summary summary = history_.summarise(granule);
      if (access_.kind != AccessKind::atomic_read) list_in(summary, granule);
      history_.cells(granule).read = summary.as_cell();
      if (has_raced(granule)) history_.uncover_write(granule, kAllBytes);
    });
    if (!is_recorded) record_outside_cells(access_, block_, patch_, raced_);
  }

 private:
  struct Found {
    Bytes reads;
    Bytes atomic_writes;
    bool needs_lock;
  };

  bool has_raced(unsigned granule) const { return (raced_ & granule_bit(granule)) != 0; }

  bool races_with(const Record& earlier, Granules granules) {
    if (!races(views_, access_.kind, patch_.bytes, earlier)) [[likely]] {
      return false;
    }
    faults_.note(block_.base(), earlier, {granules, patch_.bytes});
    raced_ |= granules;
    return true;
  }

  void note(const Record& record, Granules granules) {
    for_each_bit(granules, [&](unsigned granule) {
      Found& found = found_[granule];
      if (record.kind == AccessKind::read) found.reads |= record.bytes;
      if (record.kind == AccessKind::atomic_write) found.atomic_writes |= record.bytes;
      if (record.kind == AccessKind::write) found.needs_lock = true;
    });
  }

  // A summary may list more bytes than have records. It lists all while the opposed kind has none,
  // which spares the first access to each the lock.
  void list_in(Summary& summary, unsigned granule) const {
    const AccessKind kind = access_.kind;
    const Found& found = found_[granule];
    summary.opposed(kind) &= ~patch_.bytes | (writes(kind) ? found.reads : found.atomic_writes);
    const bool takes_all =
        summary.opposed(kind) == 0 && (writes(kind) || summary.first_variable == 0);
    summary.listed(kind) |=
        takes_all ? block_->allowed[granule].load(std::memory_order_relaxed) : patch_.bytes;
  }

  // The thread has seen every record, so its write vouches for them all and needs no summary.
  void write_over_history(unsigned granule) {
    Cells& cells = history_.cells(granule);
    if (cells.read.is_escape()) cells.read = {};
    const Transition next = step<AccessKind::write>(cells, access_.cell(patch_.bytes), sites);
    cells = next.cells;
    block_->put_beneath(granule, next.displaced, next.cells);
  }

  // The new summary lists what the write does not vouch for.
  void write_beside_others(unsigned granule) {
    const Found& found = found_[granule];
    Summary summary = history_.summarise(granule);
    summary.reads = found.reads | (summary.reads & ~patch_.bytes);
    summary.atomic_writes = found.atomic_writes | (summary.atomic_writes & ~patch_.bytes);
    summary.needs_lock = found.needs_lock || !access_.fits_cell();
    Cells& cells = history_.cells(granule);
    cells.read = summary.as_cell();
    if (has_raced(granule) || !access_.fits_cell()) keep_unseen_writes(granule);
    if (!access_.fits_cell()) {
      return block_.extras().overflow.add(
          {access_.time, access_.site, patch_.bytes, AccessKind::write}, granule_bit(granule),
          views_.timeline());
    }
    const Merged merged = merge(cells.write, access_.cell(patch_.bytes), sites);
    cells.write = merged.cell;
    block_->put_beneath(granule, {merged.displaced, {}}, cells);
    if (has_raced(granule)) history_.uncover_write(granule, kAllBytes);
  }

  // Takes the writes to the patch's bytes out of the cells. Those that race stay on record.
  void keep_unseen_writes(unsigned granule) {
    history_.uncover_write(granule, kAllBytes);
    ByteCells& writes = block_->byte_cells(AccessKind::write);
    writes.for_each(granule, ~patch_.bytes, [&](Cell cell) {
      if (!views_.has_seen(cell))
        history_.add_to_overflow(cell, AccessKind::write, granule_bit(granule));
    });
    writes.erase({granule_bit(granule), patch_.bytes});
  }

  const Access& access_;
  const ThreadViews& views_;
  LockedBlock& block_;
  Patch patch_;
  Faults& faults_;
  LockedHistory history_;
  Granules raced_ = 0;
  Granules unseen_ = 0;
  std::array<Found, kGranulesPerBlock> found_;
};

// A plain write ends the atomics and locks that it touches.
void end_overwritten_variables(const ThreadViews& views, LockedBlock& block, Patch patch) {
  for_each_variable(block, patch.granules, [&](SyncVariable& variable) {
    const VariableKey key = variable.key;
    bool overlaps = false;
    bool covers = true;
    for_each_patch(key.piece(), [&](Patch part) {
      overlaps |= (part.granules & patch.granules) != 0 && (part.bytes & patch.bytes) != 0;
      covers &= (part.granules & ~patch.granules) == 0 && (part.bytes & ~patch.bytes) == 0;
    });
    if (overlaps && key.kind() != SyncKind::annotation)
      end_variable(block, variable, covers ? &views : nullptr);
  });
}

void check_allowed_patch(const Access& access, LockedBlock& block, Patch patch, Faults& faults,
                         bool is_recorded) {
  if (patch.granules == 0 || patch.bytes == 0) return;
  if (access.kind != AccessKind::write) {
    return PatchCheck(access, block, patch, faults).access_beside_others(is_recorded);
  }
  end_overwritten_variables(access.thread.views, block, patch);
  PatchCheck(access, block, patch, faults).write();
}

}  // namespace

// An access to bytes that may not be touched leaves no record there.
void check_patch(const Access& access, LockedBlock& block, Patch patch, Faults& faults,
                 bool is_recorded) {
  for_each_bit(patch.granules, [&](unsigned granule) {
    if (block->allows(granule, patch.bytes)) [[likely]] {
      return;
    }
    const Bytes allowed = block->allowed[granule];
    const Patch forbidden{granule_bit(granule), static_cast<Bytes>(patch.bytes & ~allowed)};
    if (faults.forbidden == 0) faults.forbidden = block.base() + forbidden.first_offset();
    patch.granules &= ~forbidden.granules;
    check_allowed_patch(access, block,
                        {forbidden.granules, static_cast<Bytes>(patch.bytes & allowed)}, faults,
                        is_recorded);
  });
  check_allowed_patch(access, block, patch, faults, is_recorded);
}

Cell previous_write_in_full(LockedBlock& block, unsigned granule, Bytes bytes,
                            const Timeline& timeline) {
  const Cells cells = block.cells()[granule];
  const Cell previous = previous_write(*block, granule, cells.write, bytes);
  if (!cells.read.is_escape()) return previous;
  const Summary summary = Summary::in(cells.read);
  bool has_others = summary.needs_lock;
  if (!has_others && (summary.atomic_writes & bytes) != 0) {
    LockedHistory(block, granule_bit(granule), timeline)
        .for_each_record({AccessKind::read}, [&](const Record& record, Granules) {
          has_others |= record.kind == AccessKind::atomic_write && (record.bytes & bytes) != 0;
          return false;
        });
  }
  return has_others ? kUnknownCell : previous;
}

bool try_record_in(SyncVariable& variable, LockedBlock& block, const Access& access) {
  if (!access.fits_cell()) return false;
  if (!variable.has_room()) evict_records(block, variable);
  variable.record(access.cell(kAllBytes), access.kind, access.thread.views);
  return true;
}

bool try_check_uniform(const Access& access, LockedBlock& block) {
  const ThreadViews& views = access.thread.views;
  if (!access.fits_cell() || !views.has_seen(block->whole.write)) return false;
  LockedHistory history(block, kAllGranules, views.timeline());
  if (access.kind == AccessKind::read) {
    history.summarise(0);
    history.cells(0).read = Summary{.reads = kAllBytes}.as_cell();
    record_outside_cells(access, block, {kAllGranules, kAllBytes}, 0);
    return true;
  }
  bool has_seen_all = true;
  history.for_each_record({AccessKind::write, &views}, [&](const Record& earlier, Granules) {
    has_seen_all &= !races(views, access.kind, kAllBytes, earlier);
    return false;
  });
  if (!has_seen_all) return false;
  drop_superseded_overflow(access, block, {kAllGranules, kAllBytes});
  history.cells(0) = step<AccessKind::write>({}, access.cell(kAllBytes), sites).cells;
  return true;
}

void find_races_with_write(const ThreadViews& views, LockedHistory& history, Address block,
                           Bytes bytes, Faults& faults) {
  history.for_each_record({AccessKind::write, &views},
                          [&](const Record& earlier, Granules granules) {
                            if (races(views, AccessKind::write, bytes, earlier))
                              faults.note(block, earlier, {granules, bytes});
                            return false;
                          });
}

}  // namespace viewsan::rt
