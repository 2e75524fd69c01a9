#include "races/check.hpp"

#include "races/read_filter.hpp"

namespace viewsan::rt {
namespace {

VIEWSAN_INLINE void spill(LockedLine& line, Cell cell, AccessKind kind, Granules granules) {
  if (cell.is_record()) line.extras().spill.add(cell.record(kind), granules);
}

void spill_both(LockedLine& line, Cells& cells, Granules granules) {
  spill(line, cells.write, AccessKind::write, granules);
  spill(line, cells.real_read(), AccessKind::read, granules);
  cells = {};
}

VIEWSAN_INLINE bool has_spill(const LockedLine& line, Patch patch) {
  return line->extras != nullptr && (line->extras->spill.granules() & patch.granules) != 0;
}

VIEWSAN_INLINE void end_syncs(LockedLine& line, Range piece, bool annotations_too) {
  if (line->extras == nullptr || (line->extras->sync_granules & granules_of(piece)) == 0) return;
  std::erase_if(line->extras->syncs, [&](const SyncObject& sync) {
    return sync.overlaps(piece) && (annotations_too || sync.kind != SyncKind::annotation);
  });
}

// `inspect_cells` and `inspect_entry` see what is about to go.
template <class InspectCells, class InspectEntry>
VIEWSAN_INLINE void erase_piece(LockedLine& line, Range piece, InspectCells inspect_cells,
                                InspectEntry inspect_entry) {
  for_each_patch(piece, [&](Patch patch) {
    if (has_spill(line, patch)) {
      line->extras->spill.review(AccessKind::write, 0, patch, [&](const Spill::Entry& entry) {
        inspect_entry(entry, patch);
        return patch.granules;
      });
    }
    if (!line.is_expanded() && line->whole == Cells()) return;
    line.change_cells(patch.granules, [&](Cells& cells, Granules run) {
      inspect_cells(cells, Patch{run, patch.bytes});
      cells = {cells.write.without(patch.bytes), cells.read.without(patch.bytes)};
    });
  });
  if (piece.size() == kLineSize) line.collapse();
  end_syncs(line, piece, true);
  line.drop_empty_extras();
}

}  // namespace

void Check::note_conflict(const LockedLine& line, Record earlier, Patch patch) {
  if (earlier.kind == AccessKind::read) ReadFilter::invalidate_all();
  const Site mixed = earlier.site;
  for (Bytes bytes = earlier.bytes & patch.bytes; bytes != 0; bytes &= bytes - 1) {
    const Address byte = line.base() + Patch{patch.granules, bytes}.first_offset();
    earlier.site = sites.at_byte(mixed, byte);
    const auto same_site = [&](const Conflict& known) {
      return known.earlier.site == earlier.site;
    };
    if (std::ranges::none_of(faults_.conflicts, same_site))
      faults_.conflicts.push_back({earlier, byte});
  }
}

VIEWSAN_INLINE bool Check::races_with(const LockedLine& line, const Cells& cells, Patch patch) {
  const auto races = [&](Cell cell, AccessKind kind) {
    if (!cell.is_record() || (cell.bytes() & patch.bytes) == 0 || views_.has_seen(cell.time()))
        [[likely]] {
      return false;
    }
    note_conflict(line, cell.record(kind), patch);
    return true;
  };
  const bool with_write = races(cells.write, AccessKind::write);
  const bool with_read = writes(kind_) && races(cells.real_read(), AccessKind::read);
  return with_write || with_read;
}

VIEWSAN_INLINE void Check::spill_own(LockedLine& line, Patch patch) {
  line.extras().spill.add({time_, site_, patch.bytes, kind_}, patch.granules);
}

// The cell that holds this access. `old` is of the same kind, and has lost what it supersedes.
VIEWSAN_INLINE Cell Check::replace(LockedLine& line, Cell old, Patch patch, Bytes also_covered) {
  Site site = site_ < kCellSiteCount ? site_ : kNoSite;
  if (old.time() == time_) {
    also_covered |= old.bytes();
    if (old.site() != site) {
      site = old.is_record() ? sites.mix(old.site(), old.bytes(), site_, patch.bytes) : kNoSite;
    }
  }
  if (old.time() != time_ || site == kNoSite) spill(line, old, kind_, patch.granules);
  if (site == kNoSite) [[unlikely]] {
    spill_own(line, patch);
  }
  return {time_, site, static_cast<Bytes>(patch.bytes | also_covered)};
}

VIEWSAN_INLINE void Check::write(LockedLine& line, Cells& cells, Patch patch) {
  note_previous(cells.write);
  const Cell read = cells.real_read().without(patch.bytes);
  cells.write = replace(line, cells.write.without(patch.bytes), patch, 0);
  if (read.time() == time_) {
    cells.read = {time_, read.site(), static_cast<Bytes>(read.bytes() | cells.write.bytes())};
  } else {
    cells.read = read.is_record() ? read : Cell(time_, kNoSite, cells.write.bytes());
  }
}

VIEWSAN_INLINE void Check::update(LockedLine& line, Cells& cells, Patch patch, Standing standing) {
  if (races_with(line, cells, patch) || standing == Standing::raced) [[unlikely]] {
    note_previous(standing == Standing::raced ? kUnknownCell : cells.write);
    spill_both(line, cells, patch.granules);
    spill_own(line, patch);
  } else if (kind_ == AccessKind::write) {
    write(line, cells, patch);
  } else if (is_atomic(kind_)) {
    // The thread's next plain write must not hit: it ends the view that is stored here.
    if (writes(kind_) && cells.write.time() == time_) spill_both(line, cells, patch.granules);
    if (standing == Standing::fresh) spill_own(line, patch);
  } else if (standing == Standing::spilled) {
    was_spilled_ = true;
  } else {
    const Cell old = cells.real_read();
    cells.read = replace(line, views_.has_seen(old.time()) ? old.without(patch.bytes) : old, patch,
                         cells.written_at(time_));
  }
}

VIEWSAN_INLINE void Check::enter_cells(LockedLine& line, Patch patch, Standing standing) {
  line.change_cells(patch.granules, [&](Cells& cells, Granules run) {
    update(line, cells, {run, patch.bytes}, standing);
  });
}

VIEWSAN_INLINE Check::Standings Check::review_spill(LockedLine& line, Patch patch) {
  Standings found;
  line->extras->spill.review(kind_, time_.slot(), patch,
                             [&](const Spill::Entry& entry) -> Granules {
                               const Granules shared = entry.granules & patch.granules;
                               if (writes(entry.kind())) note_previous(kUnknownCell);
                               if (!views_.has_seen(entry.time())) {
                                 if (!conflict(kind_, entry.kind())) return 0;
                                 note_conflict(line, entry.record(), {shared, patch.bytes});
                                 found.raced |= shared;
                                 return 0;
                               }
                               if (entry.kind() == kind_ && kind_ != AccessKind::write &&
                                   entry.time() == time_ && (patch.bytes & ~entry.bytes) == 0) {
                                 found.spilled |= shared;
                                 return 0;
                               }
                               return supersedes(kind_, entry.kind()) ? shared : 0;
                             });
  return found;
}

// Accesses to freed memory leave no record. Returns whether any of the patch is left.
VIEWSAN_INLINE bool Check::skip_freed(LockedLine& line, Patch& patch) {
  const Granules freed = line.use() ? line->freed & patch.granules : patch.granules;
  if (freed == 0) [[likely]] {
    return true;
  }
  if (faults_.freed == 0) faults_.freed = line.base() + Patch{freed, patch.bytes}.first_offset();
  patch.granules &= ~freed;
  return patch.granules != 0;
}

VIEWSAN_INLINE void Check::enter(LockedLine& line, Patch patch) {
  if (!skip_freed(line, patch)) return;
  const Standings found = has_spill(line, patch) ? review_spill(line, patch) : Standings();
  for (Granules left = patch.granules; left != 0;) {
    Standing standing = Standing::fresh;
    Granules part = left;
    if ((left & found.raced) != 0) {
      standing = Standing::raced;
      part &= found.raced;
    } else if ((left & found.spilled) != 0) {
      standing = Standing::spilled;
      part &= found.spilled;
    }
    enter_cells(line, {part, patch.bytes}, standing);
    left &= ~part;
  }
}

void Check::enter(LockedLine& line, Range piece) {
  for_each_patch(piece, [&](Patch patch) { enter(line, patch); });
  if (kind_ != AccessKind::write) return;
  end_syncs(line, piece, false);
  line.drop_empty_extras();
}

void Check::erase_as_write(LockedLine& line, Range piece) {
  erase_piece(
      line, piece, [&](const Cells& cells, Patch patch) { races_with(line, cells, patch); },
      [&](const Spill::Entry& entry, Patch patch) {
        if (views_.has_seen(entry.time())) return;
        note_conflict(line, entry.record(), {entry.granules & patch.granules, patch.bytes});
      });
}

void Check::empty_cells(LockedLine& line, Range piece) {
  line.change_cells(granules_of(piece),
                    [&](Cells& cells, Granules run) { spill_both(line, cells, run); });
}

void Check::erase(LockedLine& line, Range piece) {
  erase_piece(line, piece, [](const Cells&, Patch) {}, [](const Spill::Entry&, Patch) {});
}

}  // namespace viewsan::rt
