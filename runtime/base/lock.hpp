// The runtime's own lock. No wrapper sees it, so it orders nothing between the program's threads.
#pragma once

#include <atomic>
#include <mutex>

#include "arch/cpu.hpp"
#include "base/kernel.hpp"

namespace viewsan::rt {

inline void full_fence() { std::atomic_thread_fence(std::memory_order_seq_cst); }

// Waits a little longer each time. It sleeps in the end, so that a holder of lower priority runs.
// The naps grow geometrically: thousands of waiters that kept waking would starve the holder.
class Backoff {
 public:
  void wait() {
    ++rounds_;
    if (rounds_ < kSpins) {
      arch::spin_pause();
    } else if (rounds_ < kSpins + kYields) {
      kernel(SYS_sched_yield);
    } else {
      sleep_us(nap_us_);
      nap_us_ = std::min(nap_us_ * 3 / 2, kLongestNapUs);
    }
  }

 private:
  static constexpr long kSpins = 64;
  static constexpr long kYields = 16;
  static constexpr long kLongestNapUs = 500'000;
  long rounds_ = 0;
  long nap_us_ = 50;
};

class Lock {
 public:
  bool try_lock() { return !held_.exchange(true, std::memory_order_acquire); }
  void lock() {
    for (Backoff backoff; !try_lock();) {
      while (held_.load(std::memory_order_relaxed)) backoff.wait();
    }
  }
  void unlock() { held_.store(false, std::memory_order_release); }

 private:
  std::atomic<bool> held_ = false;
};

}  // namespace viewsan::rt
