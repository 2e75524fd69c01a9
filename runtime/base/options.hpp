// Run-time options, and their parser.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

enum class ModelName : u8 { cxx, cosmo };
enum class LeakMode : u8 { lost, strict, off };
enum class ColorMode : u8 { automatic, always, never };

struct Options {
  ModelName model = ModelName::cxx;
  LeakMode leaks = LeakMode::lost;
  ColorMode color = ColorMode::automatic;
  int exit_wait_ms = 1000;
  int exitcode = 66;
  int verbosity = 0;
  bool halt_on_error = false;
  bool abort_on_error = false;
  bool detect_deadlocks = true;
  bool detect_leaks = true;
  bool report_thread_leaks = true;
  bool allocator_may_return_null = true;
  bool print_suppressions = false;
  bool gen_suppressions = false;
  bool help = false;
  std::vector<std::string> suppressions;
  std::string log_path = "stderr";
  std::string json_path;
  std::string strip_path_prefix;
  std::string external_symbolizer_path;
};

// Another sanitizer's options may be parted by commas too, and hold many keys that mean nothing
// here.
enum class Dialect : u8 { viewsan, other_sanitizer };

struct OptionProblems {
  std::vector<std::string> warnings;
  std::vector<std::string> errors;
};

OptionProblems parse_options(std::string_view text, Dialect dialect, Options& into);
std::string options_help();

// Written once, before the program's own code runs.
Options& options();

}  // namespace viewsan::rt
