// A stack as people read it: the user's own frames, and one line for each run of the library's.
#pragma once

#include "report/text.hpp"

namespace viewsan::rt {

// Without their indentation.
std::vector<std::string> stack_lines(const Stack& stack, const TextStyle& style);

// `file:line`, or failing that the module and the offset.
std::string location(const Frame& frame, const TextStyle& style);

// The frame's function. A long name loses its template arguments, and then its parameters.
std::string function_of(const Frame& frame, const TextStyle& style);

}  // namespace viewsan::rt
