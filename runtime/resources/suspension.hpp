// Holds the other threads still and gets their registers, without ptrace.
#pragma once

#include <ucontext.h>

#include "threads/thread.hpp"

namespace viewsan::rt {

// Made while the world is stopped. The threads go on when it ends.
class Suspension {
 public:
  explicit Suspension(const std::vector<Thread*>& threads);
  Suspension(const Suspension&) = delete;
  ~Suspension();

  // Null for a thread that did not answer.
  const ucontext_t* context_of(Size index) const;

  // Not every interrupted system call can be taken up again. So at exit the threads stay still for
  // a moment longer, which is normally until the process has ended.
  static void linger_from_now_on();

  struct Seat;

 private:
  std::vector<Seat*> seats_;
};

}  // namespace viewsan::rt
