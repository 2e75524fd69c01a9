// Whether the running thread has others to reckon with. Fibers count as threads.
#pragma once

#include <sys/single_threaded.h>

#include <atomic>

#include "base/types.hpp"

namespace viewsan::rt {

class Company {
 public:
  // Before a second thread starts, or the C library may start one of its own.
  static void note_arrival() { has_come_ = true; }

  // There has never been another thread.
  static bool has_never_come() {
    return !has_come_.load(std::memory_order_relaxed) && __libc_single_threaded != 0;
  }

 private:
  static inline constinit std::atomic<bool> has_come_ = false;
};

}  // namespace viewsan::rt
