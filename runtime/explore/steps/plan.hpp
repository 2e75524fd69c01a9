// What a search is asked to do, and what it has done. The `viewsan` command shares these.
#pragma once

#include <atomic>
#include <cstdint>

namespace viewsan::rt::explore {

inline constexpr std::uint32_t kDefaultStepLimit = 1'000'000;
inline constexpr std::uint32_t kLargestStepLimit = 100'000'000;

// As `viewsan::Strategy`.
enum class Method : std::uint8_t { automatic, random, pct, exhaustive };

struct Plan {
  Method method = Method::automatic;
  std::uint64_t runs = 0;  // Of all parts together. Zero is no limit.
  std::uint64_t seed = 1;
  int preemptions = -1;
  std::uint32_t steps = kDefaultStepLimit;
};

// A search falls into numbered parcels. The shards take them in turn, and so do each shard's jobs.
struct Part {
  std::uint32_t shard = 0;
  std::uint32_t shards = 1;
  std::uint32_t job = 0;
  std::uint32_t jobs = 1;

  bool is_whole() const { return shards == 1 && jobs == 1; }
  bool owns(std::uint64_t parcel) const {
    return parcel % shards == shard && parcel / shards % jobs == job;
  }
};

// Why a search that ran to its end may still have left executions out.
using Bounds = std::uint32_t;
inline constexpr Bounds kStepBound = 1;
inline constexpr Bounds kStoreBound = 2;
inline constexpr Bounds kFairnessBound = 4;
inline constexpr Bounds kPreemptionBound = 8;
inline constexpr Bounds kSpinBound = 16;
inline constexpr Bounds kSpuriousBound = 32;
inline constexpr Bounds kStallBound = 64;

// All the jobs of one search add to this.
struct Progress {
  std::atomic<std::uint64_t> executions = 0;
  std::atomic<std::uint64_t> cut = 0;  // Those that reached the limit of steps.
  std::atomic<Bounds> bounds = 0;
  std::atomic<std::uint32_t> exhausted = 0;  // Jobs.
  std::atomic<bool> has_failed = false;
};

}  // namespace viewsan::rt::explore
