// What checking one access found.
#pragma once

#include <vector>

#include "shadow/patch.hpp"

namespace viewsan::rt {

struct Conflict {
  Record earlier;  // With the plain site that it has at `byte`.
  Address byte;
};

struct Faults {
  std::vector<Conflict> conflicts;  // One for each earlier site.
  Address forbidden = 0;            // The first byte that may not be touched.

  explicit operator bool() const { return !conflicts.empty() || forbidden != 0; }

  [[gnu::cold]] void note(Address block, Record earlier, Patch patch);
};

}  // namespace viewsan::rt
