// Reports and diagnostics, written to standard error or to `log_path`.
#pragma once

#include <string>
#include <string_view>

namespace viewsan::rt {

// `stderr`, `stdout`, or a prefix to which the process id is appended.
void set_log_destination(const std::string& path, int verbosity);
bool log_is_terminal();

void print(std::string_view text);
void note(std::string_view message);  // Only with `verbosity=1`.
void warn(std::string_view message);
[[noreturn]] void fatal(std::string_view message);

// Opens `PREFIX.PID` only for this one write, so that the program's descriptors stay its own.
// On failure errno holds the cause.
bool append_to_process_file(const std::string& prefix, std::string_view text);

}  // namespace viewsan::rt
