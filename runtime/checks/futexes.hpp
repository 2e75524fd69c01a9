// Futex calls. A wait may end spuriously, so a program learns what happened from the word, and the
// orders of its own atomics decide. The kernel orders only where the word cannot tell.
#pragma once

#include "checks/deadlock.hpp"

namespace viewsan::rt {

struct FutexCall {
  Address word;
  int operation;
  u32 value;
  Address second_word;
};

void futex_calling(const FutexCall& call);
void futex_succeeded(const FutexCall& call);

// Around the call itself, of whatever kind it is.
class FutexWait {
 public:
  FutexWait(const FutexCall& call, bool has_timeout, Caller caller);

 private:
  std::optional<WatchedWait> watched_;
};

}  // namespace viewsan::rt
