// Logical time. A thread runs in a slot, and its epoch there advances after each release.
#pragma once

#include <limits>

#include "base/types.hpp"

namespace viewsan::rt {

using Slot = u32;
using Epoch = std::int32_t;  // Signed, because SSE2 compares only signed lanes.

inline constexpr unsigned kSlotBits = 13;
// The last slot is never given out, so no view holds any of its times.
inline constexpr Slot kSlotCount = (1U << kSlotBits) - 1;
inline constexpr Epoch kLatestEpoch = std::numeric_limits<Epoch>::max();

// Epochs start at 1, so the default time is that of initial values, which every view holds.
class Time {
 public:
  static constexpr unsigned kBits = kSlotBits + 32;

  constexpr Time() = default;
  constexpr Time(Slot slot, Epoch epoch) : bits_(u64{slot} << 32 | static_cast<u32>(epoch)) {}
  static constexpr Time from_bits(u64 bits) { return Time(bits); }

  // A time that no view holds.
  static constexpr Time never() { return {kSlotCount, 1}; }

  constexpr Slot slot() const { return bits_ >> 32; }
  constexpr Epoch epoch() const { return static_cast<Epoch>(bits_); }
  constexpr u64 bits() const { return bits_; }
  constexpr Time next() const { return Time(bits_ + 1); }
  constexpr explicit operator bool() const { return bits_ != 0; }
  bool operator==(const Time&) const = default;

 private:
  constexpr explicit Time(u64 bits) : bits_(bits) {}
  u64 bits_ = 0;
};

}  // namespace viewsan::rt
