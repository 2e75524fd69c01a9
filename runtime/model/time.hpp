// Logical time. A thread runs in a slot, and its epoch there advances after each release.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt {

using Slot = u32;
using Epoch = std::int32_t;  // Signed, because SSE2 compares only signed lanes.

inline constexpr unsigned kSlotBits = 13;
inline constexpr unsigned kEpochBits = 25;
// The last slot is never given out: it is the time of a thread that has none yet.
inline constexpr Slot kSlotCount = (1U << kSlotBits) - 1;
inline constexpr Epoch kEpochCount = 1 << kEpochBits;

// Epochs start at 1, so the default time is that of initial values, which every view holds.
class Time {
 public:
  constexpr Time() = default;
  constexpr Time(Slot slot, Epoch epoch) : bits_(u64{slot} << kEpochBits | epoch) {}
  static constexpr Time from_bits(u64 bits) { return Time(bits); }

  // A time that no view holds.
  static constexpr Time never() { return {kSlotCount, 1}; }

  constexpr Slot slot() const { return bits_ >> kEpochBits; }
  constexpr Epoch epoch() const { return static_cast<Epoch>(bits_ & (kEpochCount - 1)); }
  constexpr u64 bits() const { return bits_; }
  constexpr Time next() const { return Time(bits_ + 1); }
  constexpr explicit operator bool() const { return bits_ != 0; }
  bool operator==(const Time&) const = default;

 private:
  constexpr explicit Time(u64 bits) : bits_(bits) {}
  u64 bits_ = 0;
};

}  // namespace viewsan::rt
