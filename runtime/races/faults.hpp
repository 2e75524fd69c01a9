// What checking one access found.
#pragma once

#include <vector>

#include "races/cell.hpp"

namespace viewsan::rt {

struct Conflict {
  Record earlier;  // With the plain site that it has at `byte`.
  Address byte;
};

struct Faults {
  std::vector<Conflict> conflicts;  // One for each earlier site.
  Address freed = 0;                // A byte that was already freed.

  explicit operator bool() const { return !conflicts.empty() || freed != 0; }

  [[gnu::cold]] void note(Address line, Record earlier, Patch patch);
};

}  // namespace viewsan::rt
