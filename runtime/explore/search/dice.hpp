// SplitMix64, which unlike the standard engines costs nothing to seed.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::explore {

class Dice {
 public:
  explicit Dice(u64 seed = 0) : state_(seed) {}

  u64 draw() {
    u64 bits = state_ += 0x9E3779B97F4A7C15;
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9;
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB;
    return bits ^ bits >> 31;
  }
  u64 below(u64 limit) { return (draw() >> 32) * limit >> 32; }
  bool once_in(u32 odds) { return odds != 0 && below(odds) == 0; }

 private:
  u64 state_;
};

}  // namespace viewsan::rt::explore
