// Steps that may block, and the queues of sleepers behind conditions, barriers and futexes.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// Takes the step from outside a section. The handlers of signals run meanwhile.
Result wait_for(Intent intent);
// Likewise at a cancellation point, where it may not return.
Result wait_or_be_cancelled(Intent intent);
[[noreturn]] void act_on_cancellation();

// `unlock` and `lock` are the real calls on the mutex. Returns an error number.
int wait_on_condition(const void* condition, pthread_mutex_t* mutex, Nanoseconds deadline,
                      Callback<int> unlock, Callback<int> lock);
// Returns how many it woke.
int notify(Range object, int most, u32 bits = ~0U);

}  // namespace viewsan::rt::explore
