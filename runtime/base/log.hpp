// Reports and diagnostics, written to standard error or to `log_path`.
#pragma once

#include <string>
#include <string_view>

namespace viewsan::rt {

// `stderr`, `stdout`, or a prefix to which the process id is appended.
void set_log_destination(const std::string& path, int verbosity);
void set_log_descriptor(int descriptor);
// Empty when the log goes to a descriptor.
std::string log_file_name();
bool log_is_terminal();

void print(std::string_view text);
void note(std::string_view message);  // Only with `verbosity=1`.
void warn(std::string_view message);
[[noreturn]] void fatal(std::string_view message);

// Passes the log and its lock, for when there is no memory to format a message with.
void write_to_standard_error(std::string_view text);

// Once the program has closed standard output or error, any file that it opens may get the number.
// So nothing is written there until it is redirected on purpose. These ignore other descriptors.
void note_standard_stream_closed(int descriptor);
void note_standard_stream_redirected(int descriptor);

// Opens `PREFIX.PID` only for this one write, so that the program's descriptors stay its own.
// On failure errno holds the cause.
bool append_to_process_file(const std::string& prefix, std::string_view text);

}  // namespace viewsan::rt
