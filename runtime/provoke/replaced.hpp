// Records that a write has taken out of shadow memory. The race rule has no more use for them, but
// another order has, if the write was guarded against them:
//
//   T1: lock; ++n; unlock;      T2: lock; ++n; unlock; n = 0;
//
// This is a cache. A granule's entry lasts while every write to it is looked at.
#pragma once

#include "provoke/actor.hpp"

namespace viewsan::rt::provoke {

// An access that a thread has seen.
struct Earlier {
  Record record;
  Address byte;
  Context context;
};

using Earliers = SmallVector<Earlier, 12>;

class Replaced {
 public:
  // Adds those of the granule at `address` to `found`.
  void recall(Address address, Earliers& found);
  // For a thread that is about to write there.
  void keep(const Thread& thread, Address address, std::span<const Earlier> kept);

 private:
  static constexpr Size kEntries = 1U << 15;

  struct Entry {
    Lock lock;
    Address granule;
    Cell heir;  // It has the time of the last write.
    Size count;
    std::array<Earlier, 4> kept;
  };

  Entry& entry_at(Address address);

  Entry* entries_ = reserve_array<Entry>(kEntries, "provoking");
};

}  // namespace viewsan::rt::provoke
