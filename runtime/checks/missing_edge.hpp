// The edge that would have ordered a race. A hint is given only when the traces prove that
// following it orders these two accesses.
#pragma once

#include "checks/recollection.hpp"

namespace viewsan::rt {

// Gives a race its hint, if there is one, and its lanes.
void add_missing_edge(Finding& race, const Thread& thread, const Recollection& earlier);

}  // namespace viewsan::rt
