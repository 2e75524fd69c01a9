// A list whose items can be compared in constant time. An insertion relabels a logarithmic number
// of them on average, by Dietz and Sleator's method.
#pragma once

#include <algorithm>
#include <list>

#include "base/types.hpp"

namespace viewsan::rt {

class RankList {
  struct Item {
    u64 label = 0;  // Counts from the first item's, modulo 2^64.
    Size members = 0;
  };

 public:
  using Rank = std::list<Item>::iterator;

  // An item that precedes all the others, and has no members.
  Rank base() { return items_.begin(); }
  Rank last() { return std::prev(items_.end()); }

  u64 position(Rank rank) const { return rank->label - items_.front().label; }

  // Most insertions are at the two ends, so they do not use up half of the room there.
  Rank insert_after(Rank rank) {
    constexpr u64 kLongestStep = u64{1} << 36;
    make_room_after(rank);
    const u64 half = distance(rank, next(rank)) / 2;
    const u64 step = items_.size() == 1 ? half : std::min(half, kLongestStep);
    return items_.insert(std::next(rank),
                         {rank == base() ? next(rank)->label - step : rank->label + step});
  }
  Rank insert_before(Rank rank) { return insert_after(std::prev(rank)); }

  // A rank ends when its last member leaves.
  static Rank join(Rank rank) {
    ++rank->members;
    return rank;
  }
  void leave(Rank rank) {
    if (--rank->members == 0) items_.erase(rank);
  }

 private:
  Rank next(Rank rank) { return rank == last() ? base() : std::next(rank); }
  static u64 distance(Rank from, Rank to) { return from == to ? ~u64{0} : to->label - from->label; }

  // Spreads out the shortest run of items that is sparse enough.
  void make_room_after(Rank rank) {
    u64 count = 1;
    Rank end = next(rank);
    for (; distance(rank, end) <= count * (count + 1); end = next(end)) ++count;
    const u64 step = distance(rank, end) / count;
    for (; next(rank) != end; rank = next(rank)) next(rank)->label = rank->label + step;
  }

  std::list<Item> items_ = std::list<Item>(1);
};

}  // namespace viewsan::rt
