// What the models share.
#pragma once

#include "explore/primitives/waits.hpp"
#include "intercept/function_model.hpp"

namespace viewsan::rt::explore {

using Moment = const timespec*;

inline VirtualTime& virtual_time() { return execution().scheduler.time; }

inline long failing_with(int error) {
  errno = error;
  return -1;
}

inline bool is_valid(Moment time) {
  return time == nullptr ||
         (time->tv_nsec >= 0 && static_cast<Nanoseconds>(time->tv_nsec) < kSecond);
}

// All that the kernel holds counts as one object.
inline constexpr Range kKernel{1, 2};

// Waits like a system call that is restarted when the signal's handler asks for that. Returns
// whether it became ready. Otherwise errno is set.
bool wait_restartably(Intent intent);

}  // namespace viewsan::rt::explore
