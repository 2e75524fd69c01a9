// Tells a loop whether all of its tests would hit. A thread remembers the long ranges for which
// that was so, since their lines' words take a sixteenth of the cache that their cells do.
#pragma once

#include "races/shortcuts.hpp"

namespace viewsan::rt {

// The range's accesses stay recorded until its memory ends or begins anew, which changes a word.
struct Rerun {
  Range range;
  u64 tag;
  u32 sum_of_words;
  AccessKind kind;

  bool operator==(const Rerun&) const = default;
};

bool would_all_hit(Range range, AccessKind kind);

}  // namespace viewsan::rt
