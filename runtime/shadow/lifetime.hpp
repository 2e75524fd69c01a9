// The beginning and the end of memory.
#pragma once

#include "shadow/faults.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// Below this size, pages are likely to be needed again before giving them back would pay.
inline constexpr Size kDiscardThreshold = 2 * kMiB;

// The range is new memory: it has no history and no sync variables, and may be touched.
void reset_range(Range range);

// Checks the range as a write and ends its histories. It may not be touched until it is reset.
Faults free_range(Thread& thread, Range range);

// Likewise, with no check.
void forbid_range(Range range);
// Undoes either. Bytes that could be touched already keep their history.
void allow_range(Range range);

// As `free_range` for whole pages, but their next user may touch them, and their shadow is given
// back.
Faults unmap_range(Thread& thread, Range pages);

// The pages now lie at another address, which has been reset. They keep their history.
void move_range(Range pages, Address to);

}  // namespace viewsan::rt
