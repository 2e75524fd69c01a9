// The edge that would have ordered a race. A hint is given only when the traces prove that
// following it orders these two accesses.
#pragma once

#include "checks/recollection.hpp"

namespace viewsan::rt {

std::optional<Hint> find_missing_edge(const Thread& thread, const Recollection& earlier);

}  // namespace viewsan::rt
