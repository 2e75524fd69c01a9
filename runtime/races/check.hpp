// One access, checked against the histories of the bytes that it touches and entered into them.
//
// A granule's history is the records in its two cells plus those in its line's extras and
// leftovers. A record goes only when an access that has seen it supersedes it. A cell lets its
// thread skip the check, so after a race everything moves to the spill, and each further pair of
// sites is found as well.
//
// All of it is inline and passes no pointer to itself on, so a check lives in registers.
#pragma once

#include "model/thread_views.hpp"
#include "races/faults.hpp"
#include "races/shadow.hpp"

namespace viewsan::rt {

VIEWSAN_INLINE void spill(LockedLine& line, Cell cell, AccessKind kind, Granules granules) {
  if (cell.is_record()) line.extras().spill.add(cell.record(kind), granules);
}

VIEWSAN_INLINE void spill_both(LockedLine& line, Cells& cells, Granules granules) {
  spill(line, cells.write, AccessKind::write, granules);
  spill(line, cells.real_read(), AccessKind::read, granules);
  cells = {};
}

// Notes the records in the cells that an access by a thread with these views races with.
VIEWSAN_INLINE bool races_with_cells(const ThreadViews& views, bool is_write, Address line,
                                     const Cells& cells, Patch patch, Faults& faults) {
  const auto races = [&](Cell cell, AccessKind kind) {
    if (!cell.is_record() || (cell.bytes() & patch.bytes) == 0 || views.has_seen(cell.time()))
        [[likely]] {
      return false;
    }
    faults.note(line, cell.record(kind), patch);
    return true;
  };
  const bool with_write = races(cells.write, AccessKind::write);
  const bool with_read = is_write && races(cells.real_read(), AccessKind::read);
  return with_write || with_read;
}

template <AccessKind Kind>
class Check {
 public:
  // The record of an atomic access goes to the spill, unless a sync object has it.
  Check(const ThreadViews& views, Time time, Site site, Faults& faults, bool is_noted = false)
      : views_(views), time_(time), site_(site), is_noted_(is_noted), faults_(faults) {}

  // For bytes of one granule.
  VIEWSAN_INLINE void enter_word(LockedLine& line, Range piece) {
    const Size index = piece.begin % kLineSize / kGranuleSize;
    Patch patch{Granules{1} << index, bytes_of(piece.begin, piece.size())};
    make_way(line, piece, patch.granules);
    if (!skip_freed(line, patch)) return;
    const Standings found = review_spill(line, patch);
    Cells& shadow = line.expand()[index];
    Cells cells{shadow.write, shadow.read};
    update(line, cells, patch, found.of(patch.granules));
    if (Kind != AccessKind::read || faults_) shadow.write = cells.write;  // A race empties both.
    shadow.read = cells.read;
  }

  // For any range within the line.
  VIEWSAN_INLINE void enter(LockedLine& line, Range piece) {
    make_way(line, piece, granules_of(piece));
    for_each_patch(piece, [&](Patch patch) { enter_patch(line, patch); });
  }

  Cell previous_write() const { return has_previous_ ? previous_ : kUnknownCell; }
  // Other threads' reads of these bytes are on record too, so this one may lose its cell.
  bool is_shared() const { return is_shared_; }

 private:
  enum class Standing : u8 { fresh, spilled, raced };

  struct Standings {
    Granules spilled = 0;  // Where the same access is already in the spill.
    Granules raced = 0;

    Standing of(Granules granules) const {
      if ((granules & raced) != 0) return Standing::raced;
      return (granules & spilled) != 0 ? Standing::spilled : Standing::fresh;
    }
  };

  VIEWSAN_INLINE void make_way(LockedLine& line, Range piece, Granules granules) {
    line.spill_leftovers(granules);
    if (!line.is_crowded(granules)) return;
    line.extras().make_way(piece, Kind, views_);
    if (Kind == AccessKind::read) is_shared_ |= (line.extras().readers.granules() & granules) != 0;
  }

  VIEWSAN_INLINE void enter_patch(LockedLine& line, Patch patch) {
    if (!skip_freed(line, patch)) return;
    const Standings found = review_spill(line, patch);
    for (Granules left = patch.granules; left != 0;) {
      const Standing standing = found.of(left);
      Granules part = left;
      if (standing != Standing::fresh)
        part &= standing == Standing::raced ? found.raced : found.spilled;
      line.change_cells(part, [&](Cells& cells, Granules run) {
        update(line, cells, {run, patch.bytes}, standing);
      });
      left &= ~part;
    }
  }

  // Accesses to freed memory leave no record. Returns whether any of the patch is left.
  VIEWSAN_INLINE bool skip_freed(LockedLine& line, Patch& patch) {
    const Granules freed = line.use() ? line->freed & patch.granules : patch.granules;
    if (freed == 0) [[likely]] {
      return true;
    }
    if (faults_.freed == 0) faults_.freed = line.base() + Patch{freed, patch.bytes}.first_offset();
    patch.granules &= ~freed;
    return patch.granules != 0;
  }

  VIEWSAN_INLINE Standings review_spill(LockedLine& line, Patch patch) {
    Standings found;
    if (!line.has_spill(patch.granules)) return found;
    line.extras().spill.review(Kind, time_.slot(), patch,
                               [&](const Spill::Entry& entry) -> Granules {
                                 const Granules shared = entry.granules & patch.granules;
                                 if (writes(entry.kind())) note_previous(kUnknownCell);
                                 if (!views_.has_seen(entry.time())) {
                                   if (!conflict(Kind, entry.kind())) return 0;
                                   faults_.note(line.base(), entry.record(), {shared, patch.bytes});
                                   found.raced |= shared;
                                   return 0;
                                 }
                                 if (Kind != AccessKind::write && entry.kind() == Kind &&
                                     entry.time() == time_ && (patch.bytes & ~entry.bytes) == 0) {
                                   found.spilled |= shared;
                                   return 0;
                                 }
                                 return supersedes(Kind, entry.kind()) ? shared : 0;
                               });
    return found;
  }

  VIEWSAN_INLINE void update(LockedLine& line, Cells& cells, Patch patch, Standing standing) {
    if (races_with_cells(views_, writes(Kind), line.base(), cells, patch, faults_) ||
        standing == Standing::raced) [[unlikely]] {
      note_previous(standing == Standing::raced ? kUnknownCell : cells.write);
      spill_both(line, cells, patch.granules);
      spill_own(line, patch);
    } else if (Kind == AccessKind::write) {
      write(line, cells, patch);
    } else if (is_atomic(Kind)) {
      // The thread's next plain write must not hit: it ends the view that is stored here.
      if (writes(Kind) && cells.write.time() == time_) spill_both(line, cells, patch.granules);
      if (standing == Standing::fresh && !is_noted_) spill_own(line, patch);
    } else if (standing == Standing::spilled) {
      is_shared_ = true;
    } else {
      read(line, cells, patch);
    }
  }

  VIEWSAN_INLINE void read(LockedLine& line, Cells& cells, Patch patch) {
    Cell old = cells.real_read();
    if (views_.has_seen(old.time())) [[likely]] {
      old = old.without(patch.bytes);
    } else {
      is_shared_ = true;
    }
    cells.read = replace(line, old, patch, cells.written_at(time_));
  }

  VIEWSAN_INLINE void write(LockedLine& line, Cells& cells, Patch patch) {
    note_previous(cells.write);
    const Cell read = cells.real_read().without(patch.bytes);
    cells.write = replace(line, cells.write.without(patch.bytes), patch, 0);
    if (read.time() == time_) {
      cells.read = {time_, read.site(), static_cast<Bytes>(read.bytes() | cells.write.bytes())};
    } else {
      cells.read = read.is_record() ? read : Cell(time_, kNoSite, cells.write.bytes());
    }
  }

  // The cell that holds this access. `old` is of the same kind, and has lost what it supersedes.
  VIEWSAN_INLINE Cell replace(LockedLine& line, Cell old, Patch patch, Bytes also_covered) {
    Site site = site_ < kCellSiteCount ? site_ : kNoSite;
    if (old.time() == time_) {
      also_covered |= old.bytes();
      if (old.site() != site) {
        const bool can_mix = old.is_record() && site != kNoSite;
        site = can_mix ? sites.mix(old.site(), old.bytes(), site, patch.bytes) : kNoSite;
      }
    }
    if (old.time() != time_ || site == kNoSite) spill(line, old, Kind, patch.granules);
    if (site == kNoSite) [[unlikely]] {
      spill_own(line, patch);
    }
    return {time_, site, static_cast<Bytes>(patch.bytes | also_covered)};
  }

  VIEWSAN_INLINE void spill_own(LockedLine& line, Patch patch) {
    line.extras().spill.add({time_, site_, patch.bytes, Kind}, patch.granules);
  }

  VIEWSAN_INLINE void note_previous(Cell cell) {
    if (Kind != AccessKind::write) return;
    previous_ = !has_previous_ || previous_ == cell ? cell : kUnknownCell;
    has_previous_ = true;
  }

  const ThreadViews& views_;
  Time time_;
  Site site_;
  bool is_noted_;
  bool is_shared_ = false;
  bool has_previous_ = false;
  Cell previous_;
  Faults& faults_;
};

}  // namespace viewsan::rt
