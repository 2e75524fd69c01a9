#include "merge.hpp"

#include <algorithm>

#include "locations.hpp"
#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

Extent hull(const Extent& first, const Extent& second) {
  return {.base = first.base,
          .begin = std::min(first.begin, second.begin),
          .end = std::max(first.end, second.end)};
}

std::uint64_t length(const Extent& extent) { return extent.end - extent.begin; }

bool can_merge(const PlacedAccess& first, const PlacedAccess& later) {
  return !later.access->dropped && first.access->kind == later.access->kind &&
         first.extent.touches(later.extent) &&
         length(hull(first.extent, later.extent)) <= kMaxInlineSize &&
         same_line(first.access->location, later.access->location);
}

void absorb(PlacedAccess& first, const PlacedAccess& later) {
  Access& access = *first.access;
  Builder builder(access.before, access.location);
  if (later.extent.begin < first.extent.begin) {
    // The later access's own address may not have been computed yet.
    access.address = builder.offset(access.address, later.extent.begin - first.extent.begin);
    access.align = later.access->align;
  }
  first.extent = hull(first.extent, later.extent);
  access.size = builder.getInt64(length(first.extent));
  later.access->dropped = true;
}

// The search starts again after each merge, which may have closed a gap.
void absorb_neighbours(PlacedAccess& first, ArrayRef<PlacedAccess> later) {
  const auto is_neighbour = [&](const PlacedAccess& other) { return can_merge(first, other); };
  for (const auto* found = find_if(later, is_neighbour); found != later.end();
       found = find_if(later, is_neighbour)) {
    absorb(first, *found);
  }
}

}  // namespace

void merge_neighbours(const Function& function, Accesses& accesses) {
  const RunFinder finder(accesses);
  for (const BasicBlock& block : function) {
    for (Run& run : finder.runs_in(block)) {
      for (std::size_t i = 0; i < run.size(); ++i) {
        if (run[i].access->dropped) continue;
        absorb_neighbours(run[i],
                          ArrayRef<PlacedAccess>(run).drop_front(i + 1).take_front(kSearchWindow));
      }
    }
  }
  erase_dropped(accesses);
}

}  // namespace viewsan::pass
