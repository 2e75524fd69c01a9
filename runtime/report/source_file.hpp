// The program's source files, as they are when a report is made.
#pragma once

#include <string>

namespace viewsan::rt {

// Empty when it cannot be read.
std::string read_source(const std::string& path);

}  // namespace viewsan::rt
