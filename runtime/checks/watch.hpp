// Watched locations keep their whole history of writes, with the values.
#pragma once

#include <list>

#include "threads/thread.hpp"

namespace viewsan::rt {

struct WatchedWrite {
  Time time;  // None for the value that the location had when the watch began.
  ThreadId thread;
  StackId stack;
  std::vector<u8> value;
};

struct Watch {
  Range range;
  std::vector<WatchedWrite> history;
};

Watch* begin_watch(Range range);
void end_watch(Watch* watch);
Size history_length(Watch& watch);
WatchedWrite watched_write(Watch& watch, Size index);

extern VIEWSAN_LOCAL constinit std::atomic<int> watch_count;
void note_watched_write(Thread& thread, Range range, Origin origin);

// Before the program writes.
VIEWSAN_INLINE void note_write(Thread& thread, Range range, Origin origin) {
  thread.last_write = thread.stamp;
  if (watch_count.load(std::memory_order_relaxed) != 0) [[unlikely]] {
    note_watched_write(thread, range, origin);
  }
}

}  // namespace viewsan::rt
