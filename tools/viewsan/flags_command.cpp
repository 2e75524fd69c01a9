// `viewsan flags`: what to give a plain clang in place of using the drivers.
#include <CLI/CLI.hpp>
#include <iostream>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "tools/toolchain/flags.hpp"
#include "tools/toolchain/installation.hpp"
#include "tools/viewsan/commands.hpp"

namespace viewsan::tools {
namespace {

struct FlagsOptions {
  bool compile = false;
  bool link = false;
  std::optional<int> llvm_version;
};

Arguments requested_flags(const FlagsOptions& options, const Installation& installation) {
  // Only checked, never named: a plugin crashes a clang of another version, and the loader cannot.
  if (options.llvm_version) installation.plugin(*options.llvm_version);
  Arguments flags;
  if (options.compile) {
    append(flags, compile_flags(installation, installation.plugin_loader()));
    append(flags, {"--config", installation.line_tables_config()});
  }
  if (options.link) append(flags, link_flags(installation));
  // Link flags alone stay bare, for build systems that hand them to another compiler driver.
  return options.compile ? allowing_unused(flags) : flags;
}

// Escapes as pkg-config does, which suits Make, `eval` and response files.
std::string escaped(const std::string& word) {
  constexpr std::string_view kSpecial = " \t\"'\\$`&|;<>()*?[]{}#";
  std::string text;
  for (const char c : word) {
    if (kSpecial.find(c) != std::string_view::npos) text += '\\';
    text += c;
  }
  return text;
}

void print_flags(const FlagsOptions& options) {
  if (!options.compile && !options.link) throw CLI::RequiredError("--compile or --link");
  std::string line;
  for (const std::string& flag : requested_flags(options, Installation::of_this_program())) {
    line += (line.empty() ? "" : " ") + escaped(flag);
  }
  std::cout << line << '\n' << std::flush;
  if (!std::cout) throw std::runtime_error("cannot write to standard output");
}

}  // namespace

void add_flags_command(CLI::App& app) {
  const auto options = std::make_shared<FlagsOptions>();
  CLI::App* command = app.add_subcommand("flags", "Print the flags that a plain clang needs");
  command->add_flag("--compile", options->compile, "The flags for compiling");
  command->add_flag("--link", options->link, "The flags for linking; put them before libraries");
  command->add_option("--llvm", options->llvm_version, "Fail unless there is a plugin for LLVM N")
      ->type_name("N");
  command->footer(
      "Example:\n"
      "  clang++-22 $(viewsan flags --compile) race.cpp $(viewsan flags --link)");
  command->callback([options] { print_flags(*options); });
}

}  // namespace viewsan::tools
