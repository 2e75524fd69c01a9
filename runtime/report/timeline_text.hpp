// Draws a history of calls, with a column for each thread and time running down.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

// A call has a line of its own, and a bar on each later line that began before it returned.
std::vector<std::string> draw_timeline(const std::vector<TimelineOperation>& operations);

}  // namespace viewsan::rt
