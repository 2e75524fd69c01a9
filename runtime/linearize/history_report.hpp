// Explains a history that is not linearizable.
#pragma once

#include "linearize/linearization.hpp"
#include "report/finding.hpp"

namespace viewsan::rt {

// All but the steps. `recorded` counts the calls of the whole history, of every key.
Finding describe_history(const Linearization& result, Size recorded, Precedence precedence);

}  // namespace viewsan::rt
