// Memory that is mapped at several addresses has its history at one of them, its *home*. The cells
// of an alias stay empty, so every access there reaches the runtime.
#pragma once

#include <atomic>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

class Aliases {
 public:
  struct Alias {
    Range range;
    Address home;
  };

  // The home of the longest beginning of the range that lies there in one piece.
  VIEWSAN_INLINE static Range resolve(Range range) {
    return exist_.load(std::memory_order_acquire) ? look_up(range) : range;
  }
  VIEWSAN_INLINE static Address resolve(Address address) {
    return resolve({address, address + 1}).begin;
  }

  // They do not overlap each other or any home.
  static void replace_all(std::vector<Alias> aliases);

 private:
  static Range look_up(Range range);

  static inline constinit std::atomic<bool> exist_ = false;
};

}  // namespace viewsan::rt
