// The subcommands of `viewsan`. Each declares its options and a callback, which throws on failure.
#pragma once

#include <CLI/App.hpp>

namespace viewsan::tools {

void add_explore_commands(CLI::App& app);
void add_flags_command(CLI::App& app);
void add_provoke_command(CLI::App& app);
void add_report_command(CLI::App& app);

}  // namespace viewsan::tools
