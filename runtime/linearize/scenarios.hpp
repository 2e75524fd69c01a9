// The search over scenarios. It calls the program, so it must run outside a section.
#pragma once

#include "linearize/scenario.hpp"

namespace viewsan::rt {

// Returns how many scenarios it made up.
int search_scenarios(Signatures signatures, const detail::State& initial,
                     const detail::Shape& shape, detail::Subject& subject);

// Stops the run if a call is on a thread that may not make it.
void validate_scenario(const Plan& plan);

}  // namespace viewsan::rt
