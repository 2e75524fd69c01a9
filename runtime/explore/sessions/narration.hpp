// Puts the steps of an execution into words.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// Leaves out the later rounds of loops that get nowhere, and of a long execution all but the
// unusual steps and the end.
std::vector<ScheduleStep> narrate(const Execution& execution);

}  // namespace viewsan::rt::explore
