// POSIX timers. Arming one is ordered before its callback, or before the handler of its signal.
#pragma once

#include <csignal>
#include <ctime>

#include "base/types.hpp"

namespace viewsan::rt {

// One call of `timer_create`.
class TimerCreation {
 public:
  explicit TimerCreation(const sigevent* wanted);
  TimerCreation(const TimerCreation&) = delete;

  // What to give to libc in place of the program's request.
  const sigevent* event() const { return ticket_ == 0 ? wanted_ : &replacement_; }
  void succeeded(timer_t timer) const;
  void failed() const;

 private:
  const sigevent* wanted_;
  sigevent replacement_{};
  u64 ticket_ = 0;
};

void timer_arming(timer_t timer);
void timer_deleting(timer_t timer);

}  // namespace viewsan::rt
