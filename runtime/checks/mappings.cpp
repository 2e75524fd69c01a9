#include "checks/mappings.hpp"

#include "checks/memory.hpp"
#include "checks/pools.hpp"
#include "resources/ledger.hpp"
#include "resources/spans.hpp"
#include "shadow/lifetime.hpp"

namespace viewsan::rt {
namespace {

Range whole_pages(Range range) { return {range.begin, round_up(range.end, kPageSize)}; }

void enter(Range range, const Acquisition& acquisition, bool is_by_prebuilt_code = false) {
  ledger().enter({ResourceType::mapping, range.begin, acquisition, "mapping", "", range.size(),
                  range, std::nullopt, is_by_prebuilt_code});
}

void forget_annotations(Range range) {
  Constants::withdraw(range);
  forget_benign_races(range);
  forget_pool_blocks(range);
}

void begin_anew(Range range, std::optional<FilePlace> place) {
  shared_file_unmapping(range);
  reset_range(range);
  forget_annotations(range);
  if (place) shared_file_mapped(range, *place);
}

// The pages are gone, and what was there ends as at a free.
Faults end(Thread& thread, Range range) {
  shared_file_unmapping(range);
  forget_annotations(range);
  return unmap_range(thread, range);
}

}  // namespace

// Mapping over part of a reservation, a heap block or a module changes pages that already have
// their owner.
void mapping_made(Thread& thread, Range range, std::optional<FilePlace> place, Caller caller) {
  range = whole_pages(range);
  begin_anew(range, place);
  const auto owner = ledger().around(ResourceType::mapping, range.begin);
  if ((owner && range.end <= owner->memory().end && range != owner->memory()) ||
      spans.chunk_at(range.begin)) {
    return;
  }
  ledger().strike_range(ResourceType::mapping, range);
  enter(range, thread.acquisition(caller.origin()), !caller.is_checked());
}

void raw_mapping_made(Range range, std::optional<FilePlace> place) {
  begin_anew(whole_pages(range), place);
}

// Like a free, it must come after every access.
void mapping_removed(Thread& thread, Range range, Caller caller) {
  range = whole_pages(range);
  const Faults faults = end(thread, range);
  if (faults && caller.is_checked())
    report_faults(thread, faults, {"Unmap", range, caller.origin()});
  ledger().strike_range(ResourceType::mapping, range);
}

void mapping_moved(Thread& thread, Range from, Range to, Caller caller) {
  from = whole_pages(from);
  to = whole_pages(to);
  const std::optional<Resource> old = ledger().around(ResourceType::mapping, from.begin);
  std::optional<FilePlace> place = shared_file_at(from.begin);
  if (from.begin != to.begin) {
    begin_anew(to, place);
    mapping_removed(thread, from, caller);
  } else if (to.end < from.end) {
    mapping_removed(thread, {to.end, from.end}, caller);
  } else {
    if (place) place->offset += from.size();
    begin_anew({from.end, to.end}, place);
  }
  ledger().strike_range(ResourceType::mapping, to);
  Acquisition acquisition = thread.acquisition(caller.origin());
  acquisition.exempt = true;  // What was not the program's does not become so by moving.
  enter(to, old ? old->acquisition : acquisition);
}

// A segment is searched for pointers, and is no leak: it belongs to the system.
void segment_attached(Range range, int segment) {
  constexpr u64 kNoDevice = ~u64{0};
  begin_anew(whole_pages(range), FilePlace{{kNoDevice, segment}, 0});
  enter(whole_pages(range), {.exempt = true});
}

void segment_detached(Thread& thread, Address start) {
  if (const auto entry = ledger().strike(ResourceType::mapping, start))
    end(thread, entry->memory());
}

}  // namespace viewsan::rt
