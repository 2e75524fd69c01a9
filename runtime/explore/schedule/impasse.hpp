// Findings for an execution that cannot end.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// No thread can go on.
Finding describe_impasse(const Execution& execution);

// Whether the thread that was left alone has taken more steps than any operation should need.
bool is_stuck_alone(const Execution& execution);

// For an execution that has run out of steps. Nothing when it may merely be long.
std::optional<Finding> find_livelock(const Execution& execution);

}  // namespace viewsan::rt::explore
