// Carves one range of addresses into runs, and merges the runs that come back. It needs a lock.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "base/types.hpp"

namespace viewsan::rt {

class PageAllocator {
 public:
  explicit PageAllocator(Range arena) { add(arena); }

  // The best fit. The alignment is a power of two.
  std::optional<Range> take(Size size, Size alignment) {
    for (auto run = by_size_.lower_bound({size, 0}); run != by_size_.end(); ++run) {
      const Range free{run->second, run->second + run->first};
      const Range taken = Range::of(pointer_to(round_up(free.begin, alignment)), size);
      if (taken.end > free.end) continue;
      remove(free);
      add({free.begin, taken.begin});
      add({taken.end, free.end});
      return taken;
    }
    return std::nullopt;
  }

  void give_back(Range run) {
    if (const auto next = by_start_.find(run.end); next != by_start_.end()) {
      run.end = next->second;
      remove({next->first, next->second});
    }
    const auto later = by_start_.lower_bound(run.begin);
    if (later != by_start_.begin() && std::prev(later)->second == run.begin) {
      const Range previous{std::prev(later)->first, run.begin};
      run.begin = previous.begin;
      remove(previous);
    }
    add(run);
  }

 private:
  void add(Range run) {
    if (run.empty()) return;
    by_start_.emplace(run.begin, run.end);
    by_size_.emplace(run.size(), run.begin);
  }
  void remove(Range run) {
    by_start_.erase(run.begin);
    by_size_.erase({run.size(), run.begin});
  }

  std::map<Address, Address> by_start_;
  std::set<std::pair<Size, Address>> by_size_;
};

}  // namespace viewsan::rt
