// Runs the jobs of a search, shows their progress, and sums them up.
#pragma once

#include "explore/steps/plan.hpp"
#include "tools/explore/launch.hpp"

namespace viewsan::tools {

// Returns the status to exit with. Zero seconds is no limit.
int supervise(const CommandLine& command, const rt::explore::Plan& plan, rt::explore::Part part,
              double seconds);

}  // namespace viewsan::tools
