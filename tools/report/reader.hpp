// Reads a file of JSON reports back into findings.
#pragma once

#include <functional>

#include "report/finding.hpp"

namespace viewsan::tools::report {

using Warn = std::function<void(const std::string&)>;

// Skips a report that was cut short, with a warning. Throws `BadFile` for anything else that is
// not a report of a version that it knows.
void read_reports(const std::string& name, std::string_view text,
                  const std::function<void(rt::Finding)>& take, const Warn& warn);

}  // namespace viewsan::tools::report
