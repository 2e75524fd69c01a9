// Starts a program so that its executions can be repeated.
#pragma once

#include <string>
#include <vector>

namespace viewsan::tools {

using CommandLine = std::vector<std::string>;

// Throws unless a word of the command, which may begin with `env` or a debugger, is a program that
// was built with ViewSanitizer.
void require_checked_program(const CommandLine& command);

// Becomes the program, with `variable` set. Throws when that fails.
[[noreturn]] void launch(const CommandLine& command, const char* variable,
                         const std::string& value);

}  // namespace viewsan::tools
