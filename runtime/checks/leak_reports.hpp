// Turns leaks into findings.
#pragma once

#include "resources/leaks.hpp"

namespace viewsan::rt {

// Every finding gets `notes`. Returns whether any leak counts, that is, was not suppressed.
bool report_leaks(const std::vector<Leak>& leaks, const LeakQuestion& question,
                  const std::vector<std::string>& notes);

}  // namespace viewsan::rt
