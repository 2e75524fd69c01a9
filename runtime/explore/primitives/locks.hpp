// What becomes of the locks of a thread that cannot give them up itself.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// Does for the calling thread what the kernel does when a thread ends.
void leave_robust_mutexes(Execution& run);
// After an execution that was broken off, so that the next one finds them free.
void force_locks_open(Execution& run);

}  // namespace viewsan::rt::explore
