// How long the other threads can do without one that is paused.
#pragma once

#include <vector>

#include "provoke/board.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt::provoke {

// Whether all but `paused` threads wait, with no timeout, for what only a thread can do.
bool is_standstill(Size paused);

// The timed waits that are going on. Pauses may take a quarter of each. It needs a lock.
class Patience {
 public:
  void begin_wait(Board& board, ThreadId thread, Key stack, u64 length_ms);
  void end_wait(Board& board, ThreadId thread);

  void spend(u64 milliseconds) { paused_ms_ += milliseconds; }
  bool is_exhausted() const;

 private:
  struct Waiting {
    ThreadId thread;
    Key stack;
    u64 ends_ms;
    u64 most_paused_ms;
  };

  u64 paused_ms_ = 0;
  std::vector<Waiting> waits_;
};

}  // namespace viewsan::rt::provoke
