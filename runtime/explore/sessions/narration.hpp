// Puts the steps of a failed execution into words.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// Of a long execution, only the steps that matter to the finding.
std::vector<ScheduleStep> narrate(const Execution& execution, const Finding& finding);

}  // namespace viewsan::rt::explore
