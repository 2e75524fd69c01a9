// Where options come from: functions that the program defines, and the environment.
#pragma once

#include "base/options.hpp"

namespace viewsan::rt {

// Fills `options()`. Each problem names its source.
OptionProblems read_options();

}  // namespace viewsan::rt
