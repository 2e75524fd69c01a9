// Cycles of threads that wait for each other's locks, initialisers and ends.
#pragma once

#include "checks/waits.hpp"

namespace viewsan::rt {

// A shortest cycle through the thread's wait, starting with it. Each waits for the next.
std::vector<Blocked> find_wait_cycle(const Thread& self);

}  // namespace viewsan::rt
