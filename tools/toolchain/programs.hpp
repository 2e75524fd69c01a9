// Finds and asks other programs. Keeps Boost.Process, which is slow to compile, in one file.
#pragma once

#include <optional>

#include "tools/toolchain/flags.hpp"

namespace viewsan::tools {

// The executable file that a shell would run for the word.
std::optional<std::filesystem::path> find_program(const std::string& word);

// What the program prints on standard output. It gets no standard input. Throws `std::system_error`
// if it cannot be started.
std::string output_of(const std::string& program, const Arguments& arguments);

}  // namespace viewsan::tools
