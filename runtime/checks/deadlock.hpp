// Deadlocks that happen: a cycle of waits, or a standstill of all threads.
//
// A thread looks for one before it blocks, and before it ends. So the last thread to join a
// deadlock finds it, and the wait itself is left as the program made it.
#pragma once

#include "checks/caller.hpp"
#include "checks/waits.hpp"

namespace viewsan::rt {

// Around a call that blocks. If it could never return, the run ends. The call may be cancelled.
class WatchedWait {
 public:
  WatchedWait(Wait wait, Caller caller);
  WatchedWait(const WatchedWait&) = delete;
  ~WatchedWait();

  void was_woken() { took_wake_ = true; }

 private:
  bool took_wake_ = false;
};

// Around a signal handler, during which the thread waits for nothing.
class SuspendedWait {
 public:
  SuspendedWait();
  SuspendedWait(const SuspendedWait&) = delete;

  // Not a destructor, since an exception leaves the wait for good.
  void resume();

 private:
  std::optional<Wait> wait_;
};

// Once the thread has run the last of the program's code, and abandoned its locks.
void watch_thread_end();

// Between these two, a wait for the initialiser at `flag` is a wait for `thread`.
void note_initialiser_began(Thread& thread, Address flag, Caller caller);
void note_initialiser_ended(Thread& thread, Address flag);

}  // namespace viewsan::rt
