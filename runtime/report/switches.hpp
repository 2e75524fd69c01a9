// The options that switch a whole class of findings off.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

bool is_switched_off(const Finding& finding);

}  // namespace viewsan::rt
