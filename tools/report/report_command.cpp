// `viewsan report`: its command line.
#include <CLI/CLI.hpp>
#include <memory>

#include "tools/report/report.hpp"
#include "tools/viewsan/commands.hpp"

namespace viewsan::tools {
namespace {

constexpr const char* kFooter = R"(Exit status:
  0    the reports were read, whatever they hold
  66   with --baseline: there is a finding that it does not list
  1    a file cannot be read or written, or is not what it should be

Examples:
  mkdir reports && VIEWSAN_OPTIONS=json_path=$PWD/reports/run ctest
  viewsan report reports
  viewsan report --format html reports > viewsan.html
  viewsan report --format sarif shard-1 shard-2 > viewsan.sarif
  viewsan report --write-baseline viewsan.baseline reports
  viewsan report --baseline viewsan.baseline reports)";

}  // namespace

void add_report_command(CLI::App& app) {
  const auto options = std::make_shared<report::Options>();
  CLI::App* command =
      app.add_subcommand("report", "Merge JSON reports, and print them as text, SARIF or HTML");
  command
      ->add_option("FILE", options->inputs,
                   "A file that json_path wrote, a folder of them, or - for standard input. "
                   "A run without findings writes no file, so name its folder")
      ->type_name("")
      ->required();
  command->add_option("--format", options->format, "What to print (default: text)")
      ->check(CLI::IsMember({"text", "sarif", "html"}).description(""))
      ->type_name("text|sarif|html");
  command
      ->add_option("--source-root", options->source_root,
                   "The top of the sources (default: of the Git checkout, or else this folder)")
      ->type_name("DIR");
  command->add_option("--baseline", options->baseline, "Fail on findings that FILE does not list")
      ->type_name("FILE");
  command->add_option("--write-baseline", options->new_baseline, "List these findings in FILE")
      ->type_name("FILE");
  command->add_flag("--full", options->full, "Print every race on a variable, and every frame");
  command->footer(kFooter);
  command->callback([options] {
    if (const int status = report::run(*options); status != 0) throw CLI::RuntimeError(status);
  });
}

}  // namespace viewsan::tools
