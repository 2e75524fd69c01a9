// A thread may block in a call that is not modelled, or compute without taking a step. A timer then
// makes it stand back, so that the others can run.
#pragma once

#include <csignal>

#include "base/types.hpp"

namespace viewsan::rt::explore {

inline constexpr int kWatchdogSignal = NSIG - 1;
inline constexpr u64 kLongestComputationSeconds = 60;

// For the calling kernel thread.
void start_watchdog();
void stop_watchdog();

}  // namespace viewsan::rt::explore
