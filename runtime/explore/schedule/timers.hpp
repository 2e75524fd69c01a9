// The kernel's timers, on virtual time. The real ones stay disarmed, and what one would do is done
// here when its time has come.
#pragma once

#include <csignal>
#include <map>

#include "explore/schedule/fiber.hpp"

namespace viewsan::rt::explore {

struct Timer {
  enum class Notice : u8 { none, descriptor, signal, thread };

  Notice notice = Notice::none;
  int descriptor = -1;
  int signal = 0;
  int kernel_id = 0;  // Of the thread that gets the signal, or zero for any.
  sigval value{};
  void (*callback)(sigval) = nullptr;

  struct Setting {
    Nanoseconds due = kNever;
    Nanoseconds interval = 0;
    ThreadId owner = kMainThread;
    int overruns = 0;
    bool is_pending = false;  // Its callback has yet to be started.
    bool is_unheard = false;  // No thread has run since it expired, so once more would add nothing.
    bool is_fatal = false;    // It only guards against a hang, which is better reported as one.
  } setting{};
  bool has_helper = false;  // A thread that starts its callbacks.
};

class Timers {
 public:
  enum class Family : u8 { alarm, descriptor, posix };
  using Key = std::pair<Family, Address>;

  // The timers themselves may outlive an execution.
  void disarm_all();

  Timer& at(Key key) { return timers_[key]; }
  Timer* find(Key key);
  void erase(Key key) { timers_.erase(key); }

  // The timer whose expiry is worth waiting for, and comes first. It may be null.
  const Timer* next(std::span<Fiber* const> live);
  void ring(Nanoseconds now, std::span<Fiber* const> live);
  void note_that_thread_ran();

 private:
  std::map<Key, Timer> timers_;
};

// Raises one of the calling thread's pending signals in the kernel.
void raise_pending(Fiber& self, int signal);

}  // namespace viewsan::rt::explore
