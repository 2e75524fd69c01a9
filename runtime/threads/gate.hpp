// Several rare things bar a thread from the bare sections of plain accesses: a stop of the world, a
// watch, ignored accesses, and frames that are due to be logged again. The gate makes one
// comparison of them all, with the length of the thread's trace.
#pragma once

#include "threads/trace.hpp"

namespace viewsan::rt {

class Gate {
 public:
  // Keeps every thread's gate shut until `let_go`. A thread may be just past its own.
  static void hold_all();
  static void let_go() { --holds_; }

  VIEWSAN_INLINE bool admits(const Trace& trace) const {
    return trace.position() < until_.load(std::memory_order_relaxed);
  }

  void shut() { until_.store(0, std::memory_order_relaxed); }

  // For its own thread. Either this finds a new hold, or the holder shuts the gate afterwards.
  void open_until(u64 position) {
    if (holds_.load(std::memory_order_relaxed) != 0) return;
    until_ = position;
    if (holds_ != 0) shut();
  }

 private:
  static inline constinit std::atomic<int> holds_ = 0;

  std::atomic<u64> until_ = 0;
};

}  // namespace viewsan::rt
