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
  // Requiring one would answer a misspelt subcommand without naming it.
  app.require_subcommand(0, 1);
  viewsan::tools::add_flags_command(app);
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
