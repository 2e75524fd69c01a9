// The atomic accesses of one execution, as RC11 relates them. Each has a time of its own, so a view
// tells which of them happen before a point. A location's stores stand in modification order, and
// an access has the *rank* in that order of the store that it made or read.
#pragma once

#include "explore/memory/clock.hpp"
#include "explore/steps/step.hpp"
#include "explore/steps/virtual_time.hpp"

namespace viewsan::rt::explore {

using StoreId = u32;
using LocationId = u32;
using Rank = u32;

struct Store {
  Time time;  // None for the value that the history starts from.
  StepNumber step;
  Rank rank;
  bool is_sequential;  // It is seq_cst.
  bool is_updated;     // A read-modify-write read it, and nothing can come between the two.
  Size value;          // Where its bytes begin in `Graph::values`.
  Clocks::Handle stored_view;
  Time origin;
  u64 identity;
  Nanoseconds made_at = 0;
};

struct Access {
  Epoch epoch;
  Epoch last_sequential;  // Of the seq_cst accesses in its list, up to this one.
  StoreId store;
  bool writes;
  Clocks::Handle seen;
};

// One slot's accesses to one location. By coherence their ranks never fall.
struct AccessList {
  Slot slot = 0;
  u32 stale_reads = 0;  // In a row.
  std::vector<Access> accesses;

  void clear() {
    stale_reads = 0;
    accesses.clear();
  }
};

struct Location {
  std::vector<StoreId> history;
  Recycled<AccessList> lists;

  void clear() {
    history.clear();
    lists.clear();
  }
  Rank newest() const { return history.size() - 1; }
};

struct Graph {
  Recycled<Location> locations;
  std::vector<Store> stores;
  std::vector<u8> values;
  Clocks clocks;

  void clear() {
    locations.clear();
    stores.clear();
    values.clear();
    clocks.clear();
  }

  Rank rank_of(const Access& access) const { return stores[access.store].rank; }

  static const Access* last_seen(const AccessList& list, Cut view) {
    return last_where(list.accesses,
                      [&](const Access& each) { return each.epoch <= view[list.slot]; });
  }
  const Access* last_up_to(const AccessList& list, Rank rank) const {
    return last_where(list.accesses, [&](const Access& each) { return rank_of(each) <= rank; });
  }

  // Coherence: nothing is read, or written before, a store that the view has seen written or read.
  Rank oldest_visible(const Location& location, Cut view) const {
    Rank oldest = 0;
    for (const AccessList& list : location.lists) {
      if (const Access* seen = last_seen(list, view)) oldest = std::max(oldest, rank_of(*seen));
    }
    return oldest;
  }
};

}  // namespace viewsan::rt::explore
