// Streaks: the misses of an access that creeps through memory, gathered in its function's frame to
// be checked together. A thread lists those that hold bytes back, so that none is lost when its
// loop is cut short.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

// The streak holds bytes back from now on.
void open_streak(Thread& thread, const contract::Streak& streak, AccessKind kind);
// Checks those bytes.
void close_streak(Thread& thread, const contract::Streak& streak, AccessKind kind);

// Around a signal handler, which may never return to the loop. Both ends lie outside a section.
class SuspendedStreaks {
 public:
  SuspendedStreaks();
  SuspendedStreaks(const SuspendedStreaks&) = delete;

  // Not a destructor, since an exception leaves the loop for good.
  void resume();

 private:
  OpenStreaks streaks_;
};

// Before the process ends.
void check_streaks_of_all_threads(Thread& self);

}  // namespace viewsan::rt
