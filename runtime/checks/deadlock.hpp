// Deadlocks that happen: cycles of threads that wait for each other's locks, initialisers and ends.
//
// A thread first waits for a short while only. If that runs out it looks for a cycle, and then
// waits for good. So a wait that ends soon costs nothing, and the last thread to join a cycle finds
// it.
#pragma once

#include <ctime>

#include "checks/caller.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// What a blocked thread needs before it can go on.
struct Wait {
  enum class For : u8 { nothing, lock, thread };
  For what = For::nothing;
  LockMode mode = LockMode::exclusive;
  Address target = 0;  // A lock's address or a thread's id.
  StackId stack = kEmptyStack;
};

struct Waiter {
  Wait wait;
};

const Wait& wait_of(const Thread& thread);
void set_wait(Thread& thread, const Wait& wait);

// The end of the first wait, by the real-time clock.
timespec end_of_patience();
bool has_passed(const timespec& deadline);

// Notes what the thread is about to wait for. If that closes a cycle, the run ends.
void begin_long_wait(Wait wait, Caller caller);
void end_long_wait();

// Between these two, a wait for the lock at `flag` is a wait for `thread`.
void note_initialiser_began(Thread& thread, Address flag, Caller caller);
void note_initialiser_ended(Address flag);

// `attempt(deadline)` waits until the deadline, or for good when given null.
template <class Attempt>
int wait_watching_for_deadlock(Wait wait, Caller caller, Attempt attempt) {
  const timespec deadline = end_of_patience();
  if (const int result = attempt(&deadline); result != ETIMEDOUT) return result;
  struct End {
    ~End() { end_long_wait(); }  // The wait may be cancelled.
  } const end;
  begin_long_wait(wait, caller);
  return attempt(nullptr);
}

}  // namespace viewsan::rt
