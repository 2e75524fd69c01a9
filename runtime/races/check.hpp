// One access, checked against the histories of the bytes that it touches and entered into them.
//
// A granule's history is the records in its two cells plus those in its line's spill. A record goes
// only when an access that has seen it supersedes it. A cell lets its thread skip the check, so
// after a race everything moves to the spill, and each further pair of sites is found as well.
#pragma once

#include "model/thread_views.hpp"
#include "races/shadow.hpp"

namespace viewsan::rt {

struct Conflict {
  Record earlier;  // With the plain site that it has at `byte`.
  Address byte;
};

struct Faults {
  std::vector<Conflict> conflicts;  // One for each earlier site.
  Address freed = 0;                // A byte that was already freed.

  explicit operator bool() const { return !conflicts.empty() || freed != 0; }
};

// Stands for the cell that a write replaced, when there was no single one.
inline constexpr Cell kUnknownCell{~u64{0}};

class Check {
 public:
  Check(const ThreadViews& views, Time time, Site site, AccessKind kind, Faults& faults)
      : views_(views), time_(time), site_(site), kind_(kind), faults_(faults) {}

  // `piece` lies within the line.
  void enter(LockedLine& line, Range piece);

  // Ends the histories of the bytes without entering a record. `erase_as_write` checks them first.
  void erase_as_write(LockedLine& line, Range piece);
  static void erase(LockedLine& line, Range piece);

  // Moves the records of the piece's granules to the spill.
  static void empty_cells(LockedLine& line, Range piece);

  Cell previous_write() const { return previous_.value_or(kUnknownCell); }
  // The same read was already in the spill.
  bool was_spilled() const { return was_spilled_; }

 private:
  enum class Standing : u8 { fresh, spilled, raced };
  struct Standings {
    Granules spilled = 0;
    Granules raced = 0;
  };

  bool skip_freed(LockedLine& line, Patch& patch);
  void enter(LockedLine& line, Patch patch);
  Standings review_spill(LockedLine& line, Patch patch);
  void enter_cells(LockedLine& line, Patch patch, Standing standing);
  void update(LockedLine& line, Cells& cells, Patch patch, Standing standing);
  bool races_with(const LockedLine& line, const Cells& cells, Patch patch);
  void write(LockedLine& line, Cells& cells, Patch patch);
  Cell replace(LockedLine& line, Cell old, Patch patch, Bytes also_covered);
  void spill_own(LockedLine& line, Patch patch);
  void note_conflict(const LockedLine& line, Record earlier, Patch patch);
  void note_previous(Cell cell) {
    previous_ = previous_.value_or(cell) == cell ? cell : kUnknownCell;
  }

  const ThreadViews& views_;
  Time time_;
  Site site_;
  AccessKind kind_;
  bool was_spilled_ = false;
  std::optional<Cell> previous_;
  Faults& faults_;
};

}  // namespace viewsan::rt
