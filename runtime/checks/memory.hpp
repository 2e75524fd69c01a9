// Checks accesses, and turns what the shadow found into findings.
#pragma once

#include "base/kernel.hpp"
#include "checks/caller.hpp"
#include "checks/meetings.hpp"
#include "checks/watch.hpp"
#include "shadow/plain.hpp"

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

void check_range(Thread& thread, Range range, AccessKind kind, Origin origin);

VIEWSAN_INLINE bool ignores(const Thread& thread, AccessKind kind) {
  return (writes(kind) ? thread.ignoring_writes : thread.ignoring_reads) > 0;
}

// For an access whose races are of no interest. It leaves no record.
void check_bounds(Thread& thread, Range range, AccessKind kind, Origin origin);

// A wild length should be reported, or crash the program as it would have, not fill the shadow
// first.
[[gnu::cold]] Range part_before_fault(Range range);
VIEWSAN_INLINE Range plausible_part(Range range) {
  constexpr Size kLargestTrustedRange = 16 * kMiB;
  return range.size() > kLargestTrustedRange ? part_before_fault(range) : range;
}

template <AccessKind Kind>
VIEWSAN_INLINE void check_range(Thread& thread, Range whole, Origin origin) {
  if (ignores(thread, Kind)) return check_bounds(thread, whole, Kind, origin);
  const Range range = plausible_part(whole);
  if (range.empty()) return;
  if (const Faults faults = access_range<Kind>(thread, range, origin)) [[unlikely]] {
    report_faults(thread, faults, Kind, whole, origin);
  }
  if (writes(Kind)) note_write(thread, range, origin);
}

// The part of a client of the dispatcher that reports what it finds.
struct ReportingClient {
  template <AccessKind Kind>
  VIEWSAN_INLINE static void check(Thread& thread, Range range, Origin origin) {
    check_range<Kind>(thread, range, origin);
  }
};

// Races on these bytes are not reported, until `forget_benign_races` covers them.
void declare_benign_race(Range range);
void forget_benign_races(Range range);

}  // namespace viewsan::rt
