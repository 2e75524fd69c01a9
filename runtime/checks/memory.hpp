// Checks accesses, and turns what the shadow found into findings.
#pragma once

#include "checks/caller.hpp"
#include "checks/watch.hpp"
#include "races/accesses.hpp"

namespace viewsan::rt {

// The access that was being checked.
struct Attempt {
  std::string_view action;
  Range range;
  Origin origin;
};

[[gnu::cold]] void report_faults(Thread& thread, const Faults& faults, const Attempt& attempt);
[[gnu::cold]] void report_faults(Thread& thread, const Faults& faults, AccessKind kind, Range range,
                                 Origin origin);

// A race between two steps, without the description of what it is on.
Finding describe_race(Thread& thread, const Conflict& conflict, const Attempt& attempt,
                      std::string_view earlier_action);

// False for a stack and a site that have been looked at before, which saves describing them again.
bool is_first_meeting(Kind kind, StackId stack, u32 other_site);
void forget_meetings();

void check_range(Thread& thread, Range range, AccessKind kind, Origin origin);

VIEWSAN_INLINE bool ignores(const Thread& thread, AccessKind kind) {
  return (writes(kind) ? thread.ignoring_writes : thread.ignoring_reads) > 0;
}

// The two steps of `check_range`, for an access that is no repeat. The first may decline.
template <AccessKind Kind, class Span = ShortSpan>
VIEWSAN_INLINE bool check_quickly(Thread& thread, Range range, Origin origin) {
  if (!Span::fits(range) || ignores(thread, Kind) ||
      (writes(Kind) && watch_count.load(std::memory_order_relaxed) != 0) ||
      !access_quickly<Kind>(thread, Span{range}, origin)) {
    return false;
  }
  if (writes(Kind)) thread.last_write = thread.views.now();
  return true;
}
void check_in_full(Thread& thread, Range range, AccessKind kind, Origin origin);

// Races on these bytes are not reported, until `forget_benign_races` covers them.
void declare_benign_race(Range range);
void forget_benign_races(Range range);

}  // namespace viewsan::rt
