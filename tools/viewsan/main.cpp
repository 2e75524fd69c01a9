#include <CLI/CLI.hpp>
#include <cstdio>
#include <cstdlib>
#include <exception>

#include "tools/viewsan/commands.hpp"

namespace {

int run(int argc, char** argv) {
  CLI::App app("ViewSanitizer finds data races and resource leaks in C and C++ programs.",
               "viewsan");
  app.set_version_flag("--version", "viewsan " VIEWSAN_VERSION);
  app.footer(
      "Examples:\n"
      "  viewsan-c++ -g -O1 race.cpp -o race    Build a program that checks itself\n"
      "  VIEWSAN_OPTIONS=json_path=log ./race   Run it, and keep its reports\n"
      "  viewsan report --format html log.*     Make a page of them\n"
      "  viewsan provoke -- ctest               Show the races that a run's order hides\n"
      "  viewsan explore -- ./race              Run it through other schedules\n"
      "\n"
      "`viewsan COMMAND --help` describes a command. VIEWSAN_OPTIONS=help=1 makes a checked "
      "program\n"
      "list its options.");
  // Requiring one would answer a misspelt subcommand without naming it.
  app.require_subcommand(0, 1);
  viewsan::tools::add_explore_commands(app);
  viewsan::tools::add_flags_command(app);
  viewsan::tools::add_provoke_command(app);
  viewsan::tools::add_report_command(app);
  CLI11_PARSE(app, argc, argv);
  return app.get_subcommands().empty() ? app.exit(CLI::RequiredError::Subcommand(1)) : EXIT_SUCCESS;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "viewsan: error: %s\n", error.what());
    return EXIT_FAILURE;
  }
}
