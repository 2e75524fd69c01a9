// The wording of deadlocks.
#pragma once

#include "checks/waits.hpp"

namespace viewsan::rt {

// Each waits for the next.
Finding describe_wait_cycle(const std::vector<Blocked>& cycle);
Finding describe_standstill(std::vector<Blocked> all);

}  // namespace viewsan::rt
