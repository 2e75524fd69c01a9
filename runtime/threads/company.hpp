// Whether the running thread has others to reckon with. Fibers count as threads.
#pragma once

#include <sys/single_threaded.h>

#include <atomic>

#include "base/types.hpp"

namespace viewsan::rt {

class Company {
 public:
  // Before a thread starts, and after it has ended.
  static void arrive(bool is_first) {
    ++live_;
    if (!is_first) has_come_ = true;
  }
  static void leave() { --live_; }

  // The C library may start threads of its own from now on, which know only of the past so far.
  static void expect_strangers() { expects_strangers_ = has_come_ = true; }

  // There has never been another thread.
  static bool has_never_come() {
    return !has_come_.load(std::memory_order_relaxed) && __libc_single_threaded != 0;
  }

  // There is no other thread now. Any that comes will have seen all that this one has.
  static bool is_absent() {
    return live_.load(std::memory_order_acquire) == 1 &&
           !expects_strangers_.load(std::memory_order_relaxed);
  }

 private:
  static inline constinit std::atomic<Size> live_ = 0;
  static inline constinit std::atomic<bool> has_come_ = false;
  static inline constinit std::atomic<bool> expects_strangers_ = false;
};

}  // namespace viewsan::rt
