// What a search is asked to do, and what it has done. The `viewsan` command shares these.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

namespace viewsan::rt::explore {

inline constexpr std::uint32_t kDefaultStepLimit = 1'000'000;
// Unless a limit was asked for, an execution that still gets somewhere may take this many.
inline constexpr std::uint32_t kExtendedStepLimit = 4 * kDefaultStepLimit;
inline constexpr std::uint32_t kLargestStepLimit = 100'000'000;

inline constexpr std::uint32_t kDefaultHoldUpMs = 900;

// As `viewsan::Strategy`.
enum class Method : std::uint8_t { automatic, random, pct, exhaustive, surw };

struct Plan {
  Method method = Method::automatic;
  std::uint64_t runs = 0;  // Of all parts together. Zero is no limit.
  std::uint64_t seed = 1;
  int preemptions = -1;
  std::uint32_t steps = 0;  // Zero is the default.
  std::uint32_t hold_up_ms = kDefaultHoldUpMs;
  bool keeps_going = false;

  std::uint32_t most_steps() const { return steps == 0 ? kExtendedStepLimit : steps; }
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
inline constexpr Bounds kHoldUpBound = 128;
inline constexpr Bounds kPrebuiltBound = 256;
inline constexpr Bounds kRaceBound = 512;

// The distinct failures of a search, each by a hash that is not zero.
class Failures {
 public:
  static constexpr std::size_t kMost = 64;

  std::size_t count() const {
    return kMost - std::count(identities_.begin(), identities_.end(), 0);
  }
  bool any() const { return identities_.front() != 0; }
  bool contains(std::uint64_t identity) const {
    return std::count(identities_.begin(), identities_.end(), identity) != 0;
  }

  // Returns whether it is new, and among the first `most`.
  bool add(std::uint64_t identity, std::size_t most) {
    for (std::size_t i = 0; i < most; ++i) {
      std::uint64_t known = 0;
      if (identities_[i].compare_exchange_strong(known, identity)) return true;
      if (known == identity) break;
    }
    return false;
  }

 private:
  std::array<std::atomic<std::uint64_t>, kMost> identities_{};
};

// All the jobs of one search add to this.
struct Progress {
  std::atomic<std::uint64_t> executions = 0;
  std::atomic<std::uint64_t> cut = 0;  // Those that reached the limit of steps.
  std::atomic<Bounds> bounds = 0;
  std::atomic<std::uint32_t> exhausted = 0;  // Jobs.
  Failures failures;
  std::atomic<std::uint32_t> shown = 0;  // Failures.
  // When the search and its shrinking have to end, by the monotonic clock. Zero is never.
  std::atomic<std::uint64_t> stop_at_ms = 0;
  std::atomic<bool> has_functions = false;  // The program calls `viewsan::explore` itself.

  // Nothing was checked to its end, and nobody asked for that.
  bool is_unfinished(const Plan& plan) const {
    return plan.steps == 0 && cut != 0 && cut == executions;
  }
};

}  // namespace viewsan::rt::explore
