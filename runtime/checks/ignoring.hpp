// The edges of the regions in which a program has asked that a thread not be checked.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

// A signal handler is no part of the region that it interrupts.
class SuspendedIgnoring {
 public:
  SuspendedIgnoring();
  // Not a destructor: a handler that jumps away has left the region too.
  void resume() const;

 private:
  int reads_ = 0;
  int writes_ = 0;
  int sync_ = 0;
};

// For a thread that ends. A region that was never closed has hidden all that came after it.
void warn_if_ignoring(const Thread& thread);

}  // namespace viewsan::rt
