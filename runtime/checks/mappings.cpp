#include "checks/mappings.hpp"

#include "checks/memory.hpp"
#include "checks/pools.hpp"
#include "resources/ledger.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt {
namespace {

Range whole_pages(Range range) { return {range.begin, round_up(range.end, kPageSize)}; }

void enter(Range range, const Acquisition& acquisition) {
  ledger().enter(
      {ResourceType::mapping, range.begin, acquisition, "mapping", "", range.size(), range});
}

void forget(Range range) {
  Constants::withdraw(range);
  Lookahead::beware_of(range);
  reset_range(range);
  forget_benign_races(range);
  forget_pool_blocks(range);
}

}  // namespace

// Mapping over part of a reservation, a heap block or a module changes pages that already have
// their owner.
void mapping_made(Thread& thread, Range range, Caller caller) {
  range = whole_pages(range);
  forget(range);
  const auto owner = ledger().around(ResourceType::mapping, range.begin);
  if ((owner && range.end <= owner->memory().end && range != owner->memory()) ||
      spans.chunk_at(range.begin)) {
    return;
  }
  ledger().strike_range(ResourceType::mapping, range);
  enter(range, thread.acquisition(caller.origin()));
}

// Like a free, it must come after every access.
void mapping_removed(Thread& thread, Range range, Caller caller) {
  range = whole_pages(range);
  Faults faults = free_range(thread, range);
  reset_range(range);
  if (faults && caller.is_checked())
    report_faults(thread, faults, {"Unmap", range, caller.origin()});
  ledger().strike_range(ResourceType::mapping, range);
  forget(range);
}

void mapping_moved(Thread& thread, Range from, Range to, Caller caller) {
  from = whole_pages(from);
  to = whole_pages(to);
  const std::optional<Resource> old = ledger().around(ResourceType::mapping, from.begin);
  if (from.begin != to.begin) {
    mapping_removed(thread, from, caller);
    forget(to);
  } else if (to.end < from.end) {
    mapping_removed(thread, {to.end, from.end}, caller);
  } else {
    forget({from.end, to.end});
  }
  ledger().strike_range(ResourceType::mapping, to);
  Acquisition acquisition = thread.acquisition(caller.origin());
  acquisition.exempt = true;  // What was not the program's does not become so by moving.
  enter(to, old ? old->acquisition : acquisition);
}

// A segment is searched for pointers, and is no leak: it belongs to the system.
void segment_attached(Range range) {
  forget(whole_pages(range));
  enter(whole_pages(range), {.exempt = true});
}

void segment_detached(Address start) { ledger().strike(ResourceType::mapping, start); }

}  // namespace viewsan::rt
