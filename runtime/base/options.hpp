// Run-time options, and their parser.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

enum class ModelName : u8 { cxx, cosmo };
enum class LeakMode : u8 { lost, strict, off };
enum class ColorMode : u8 { automatic, always, never };

// Whose options a text holds. The other sanitizers' may be parted by commas too.
enum class Dialect : u8 { viewsan, tsan, lsan, asan };

struct Options {
  ModelName model = ModelName::cxx;
  LeakMode leaks = LeakMode::lost;
  ColorMode color = ColorMode::automatic;
  int exit_wait_ms = 1000;
  int exitcode = 66;
  // LeakSanitizer's and AddressSanitizer's `exitcode`, which speak only for what those tools find.
  std::optional<int> leak_exitcode;
  std::optional<int> memory_exitcode;
  int verbosity = 0;
  int quarantine_size_mb = 32;
  // 0 leaves the signal alone. The other sanitizers tell 1 from 2, and we do not.
  int handle_segv = 1;
  int handle_sigbus = 1;
  int handle_sigill = 1;
  int handle_sigfpe = 1;
  int handle_abort = 1;
  bool halt_on_error = false;
  bool abort_on_error = false;
  bool check_bounds = true;
  bool alloc_dealloc_mismatch = true;
  bool new_delete_type_mismatch = true;
  bool detect_container_overflow = true;
  bool allow_user_poisoning = true;
  bool detect_deadlocks = true;
  bool detect_leaks = true;
  bool leak_check_at_exit = true;
  bool report_bugs = true;
  bool report_atomic_races = true;
  bool report_mutex_bugs = true;
  bool report_destroy_locked = true;
  bool report_signal_unsafe = true;
  bool report_thread_leaks = true;
  bool ignore_interceptors_accesses = false;
  bool running_on_valgrind = false;
  bool allocator_may_return_null = true;
  bool print_suppressions = false;
  bool gen_suppressions = false;
  bool full_stacks = false;
  bool full_schedule = false;
  bool help = false;
  std::vector<std::string> suppressions;
  std::vector<std::string> ordered_by;
  std::string log_path = "stderr";
  Dialect log_path_from = Dialect::viewsan;
  std::string json_path;
  std::string strip_path_prefix;
  std::string external_symbolizer_path;
};

struct OptionProblems {
  std::vector<std::string> warnings;
  std::vector<std::string> errors;
};

// Gives the bytes of a file that `include` names. On failure errno holds the cause.
using IncludeReader = std::optional<std::string> (*)(const std::string& path);

OptionProblems parse_options(std::string_view text, Dialect dialect, Options& into,
                             IncludeReader read_include);
std::string options_help();

// Written once, before the program's own code runs.
Options& options();

}  // namespace viewsan::rt
