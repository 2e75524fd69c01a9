// Makes sure that the running glibc keeps its private fields where this folder reads them.
#pragma once

#include <optional>
#include <string>

namespace viewsan::rt::libc {

// For a thread in a section. It also finds the fields that are known to move.
std::optional<std::string> find_misfit();

}  // namespace viewsan::rt::libc
