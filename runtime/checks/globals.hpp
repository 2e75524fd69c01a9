// The globals that the pass has put between red zones.
#pragma once

#include <optional>
#include <span>
#include <viewsan/contract.hpp>

#include "base/types.hpp"

namespace viewsan::rt {

// Every object file of a module brings the whole module's table.
void add_globals(std::span<const contract::Global> table);
void forget_globals(Range module);

// The global whose red zones, or whose own bytes, hold the address.
std::optional<contract::Global> global_around(Address address);

}  // namespace viewsan::rt
