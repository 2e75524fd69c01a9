#include "base/options.hpp"

#include <fmt/format.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cstring>
#include <utility>

#include "base/peer_options.hpp"

namespace viewsan::rt {
namespace {

using Text = std::string_view;
// Stores a value. When it is bad, returns a description of the good ones instead.
using Setter = std::optional<std::string> (*)(Options&, Text);

constexpr int kDeepestInclude = 8;
constexpr const char* kTruthValues = "0, 1, false, true, no, yes";

Text as_digit(Text value) {
  if (value == "true" || value == "yes") return "1";
  return value == "false" || value == "no" ? "0" : value;
}

template <auto Member>
std::optional<std::string> flag(Options& into, Text value) {
  value = as_digit(value);
  if (value != "0" && value != "1") return kTruthValues;
  into.*Member = value == "1";
  return std::nullopt;
}

template <auto Member, int Most>
std::optional<std::string> number(Options& into, Text value) {
  int parsed = 0;
  const auto [end, error] = std::from_chars(value.begin(), value.end(), parsed);
  if (error != std::errc() || end != value.end() || parsed < 0 || parsed > Most) {
    return fmt::format("the whole numbers from 0 to {}", Most);
  }
  into.*Member = parsed;
  return std::nullopt;
}

template <auto Member, const auto& Names>
std::optional<std::string> choice(Options& into, Text value) {
  const auto found = std::ranges::find(Names, value);
  if (found == Names.end()) return fmt::format("{}", fmt::join(Names, ", "));
  into.*Member = static_cast<std::remove_cvref_t<decltype(into.*Member)>>(found - Names.begin());
  return std::nullopt;
}

template <auto Member>
std::optional<std::string> text(Options& into, Text value) {
  into.*Member = value.empty() ? Options().*Member : std::string(value);
  return std::nullopt;
}

template <auto Member>
std::optional<std::string> signal_mode(Options& into, Text value) {
  return number<Member, 2>(into, value == "exclusive" ? "2" : as_digit(value));
}

// In that model every atomic is sequentially consistent.
std::optional<std::string> force_seq_cst(Options& into, Text value) {
  value = as_digit(value);
  if (value != "0" && value != "1") return kTruthValues;
  into.model = value == "1" ? ModelName::cosmo : ModelName::cxx;
  return std::nullopt;
}

template <auto Member>
std::optional<std::string> list(Options& into, Text value) {
  if (!value.empty()) (into.*Member).emplace_back(value);
  return std::nullopt;
}

constexpr std::array<Text, 2> kModels{"cxx", "cosmo"};
constexpr std::array<Text, 3> kLeakModes{"lost", "strict", "off"};
constexpr std::array<Text, 3> kColorModes{"auto", "always", "never"};

struct Option {
  Text key;
  Setter set;  // Null for those that the parser follows itself.
  Text help;
};

constexpr Option kOptions[] = {
    {"model", choice<&Options::model, kModels>, "cxx (default) or cosmo"},
    {"leaks", choice<&Options::leaks, kLeakModes>, "lost (default), strict or off"},
    {"exit_wait_ms", number<&Options::exit_wait_ms, INT_MAX>,
     "how long a leak verdict waits for detached threads (1000)"},
    {"halt_on_error", flag<&Options::halt_on_error>, "stop at the first report (0)"},
    {"abort_on_error", flag<&Options::abort_on_error>, "end a run with reports in abort() (0)"},
    {"exitcode", number<&Options::exitcode, 255>, "the exit status of a run with reports (66)"},
    {"suppressions", list<&Options::suppressions>,
     "a file of suppressions; may be given several times"},
    {"ordered_by", list<&Options::ordered_by>,
     "a shared library that orders the threads that call it; likewise"},
    {"print_suppressions", flag<&Options::print_suppressions>,
     "list the suppressions that matched, at exit (0)"},
    {"gen_suppressions", flag<&Options::gen_suppressions>,
     "print a ready suppression under each report (0)"},
    {"log_path", text<&Options::log_path>, "stderr (default), stdout, or P to write to P.PID"},
    {"json_path", text<&Options::json_path>, "P to write JSON Lines to P.PID as well"},
    {"full_stacks", flag<&Options::full_stacks>, "print every frame, with its whole name (0)"},
    {"full_schedule", flag<&Options::full_schedule>, "print every step of an explored failure (0)"},
    {"color", choice<&Options::color, kColorModes>, "auto (default), always or never"},
    {"strip_path_prefix", text<&Options::strip_path_prefix>, "print paths from past this text"},
    {"external_symbolizer_path", text<&Options::external_symbolizer_path>,
     "the llvm-symbolizer to use"},
    {"check_bounds", flag<&Options::check_bounds>,
     "check bounds, scopes and the way in which blocks go back (1)"},
    {"alloc_dealloc_mismatch", flag<&Options::alloc_dealloc_mismatch>,
     "report a mix of malloc, new and new[] (1)"},
    {"new_delete_type_mismatch", flag<&Options::new_delete_type_mismatch>,
     "report a delete with the wrong size or alignment (1)"},
    {"detect_container_overflow", flag<&Options::detect_container_overflow>,
     "follow the annotations of containers (1)"},
    {"allow_user_poisoning", flag<&Options::allow_user_poisoning>,
     "follow __asan_poison_memory_region (1)"},
    {"quarantine_size_mb", number<&Options::quarantine_size_mb, INT_MAX>,
     "how much freed memory waits before it is used again (32)"},
    {"detect_deadlocks", flag<&Options::detect_deadlocks>, "report lock-order cycles (1)"},
    {"detect_leaks", flag<&Options::detect_leaks>, "0 is the same as leaks=off (1)"},
    {"leak_check_at_exit", flag<&Options::leak_check_at_exit>,
     "0 looks for leaks only when the program asks (1)"},
    {"report_bugs", flag<&Options::report_bugs>, "0 reports only what ends the run (1)"},
    {"report_atomic_races", flag<&Options::report_atomic_races>,
     "report races between an atomic and a plain access (1)"},
    {"report_mutex_bugs", flag<&Options::report_mutex_bugs>, "report wrong locks and unlocks (1)"},
    {"report_destroy_locked", flag<&Options::report_destroy_locked>,
     "report the end of a lock that is held (1)"},
    {"report_signal_unsafe", flag<&Options::report_signal_unsafe>,
     "report what a signal handler must not do (1)"},
    {"report_thread_leaks", flag<&Options::report_thread_leaks>,
     "report threads that were never joined (1)"},
    {"ignore_interceptors_accesses", flag<&Options::ignore_interceptors_accesses>,
     "1 drops races in calls of the C library (0)"},
    {"force_seq_cst_atomics", force_seq_cst, "1 is the same as model=cosmo (0)"},
    {"handle_segv", signal_mode<&Options::handle_segv>, "report SIGSEGV as a crash (1)"},
    {"handle_sigbus", signal_mode<&Options::handle_sigbus>, "likewise SIGBUS (1)"},
    {"handle_sigill", signal_mode<&Options::handle_sigill>, "likewise SIGILL (1)"},
    {"handle_sigfpe", signal_mode<&Options::handle_sigfpe>, "likewise SIGFPE (1)"},
    {"handle_abort", signal_mode<&Options::handle_abort>, "likewise SIGABRT (1)"},
    {"running_on_valgrind", flag<&Options::running_on_valgrind>,
     "what RunningOnValgrind returns (0)"},
    {"allocator_may_return_null", flag<&Options::allocator_may_return_null>,
     "0 stops the run when an allocation fails (1)"},
    {"include", nullptr, "a file of more options"},
    {"include_if_exists", nullptr, "likewise, but the file may be missing"},
    {"verbosity", number<&Options::verbosity, INT_MAX>, "1 prints what the runtime does (0)"},
    {"help", flag<&Options::help>, "print this list (0)"},
};

class Parser {
 public:
  Parser(Dialect dialect, Options& into, IncludeReader read_include)
      : dialect_(dialect), into_(into), read_include_(read_include) {}

  OptionProblems parse(Text input) {
    read_pairs(input);
    if (!not_honoured_.empty()) {
      problems_.warnings.push_back(
          fmt::format("not supported, and ignored: {}", fmt::join(not_honoured_, ", ")));
    }
    return problems_;
  }

 private:
  void read_pairs(Text input) {
    const Text outer = std::exchange(rest_, input);
    while (skip_separators()) {
      const Text key = take(std::min(rest_.find('='), rest_.find_first_of(separators())));
      if (depth_ != 0 && key.starts_with('#')) {
        take(rest_.find_first_of("\r\n"));
      } else if (!rest_.starts_with('=')) {
        lacks_value(key);
      } else if (const auto value = take_value(key)) {
        set(key, *value);
      }
    }
    rest_ = outer;
  }

  Text separators() const { return dialect_ == Dialect::viewsan ? ": \t\r\n" : ": \t\r\n,"; }

  Text take(Size count) {
    const Text taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  bool skip_separators() {
    take(rest_.find_first_not_of(separators()));
    return !rest_.empty();
  }

  std::optional<Text> take_value(Text key) {
    take(1);
    if (!rest_.starts_with('"') && !rest_.starts_with('\'')) {
      return take(rest_.find_first_of(separators()));
    }
    const Text quote = take(1);
    const Text value = take(rest_.find(quote));
    if (!take(1).empty()) return value;
    problems_.errors.push_back(fmt::format("the quote in the value of '{}' is not closed", key));
    return std::nullopt;
  }

  static const Option* find(Text key) {
    const Option* found = std::ranges::find(kOptions, key, &Option::key);
    return found == std::end(kOptions) ? nullptr : found;
  }

  void lacks_value(Text key) {
    if (find(key) == nullptr) return pass_over(key, "");
    problems_.errors.push_back(fmt::format("'{0}' has no value; write {0}=VALUE", key));
  }

  void pass_over(Text key, Text value) {
    if (std::ranges::count(kIrrelevantOptions, key) != 0) return;
    const FixedOption* fixed = std::ranges::find(kFixedOptions, key, &FixedOption::key);
    if (fixed == std::end(kFixedOptions)) {
      problems_.warnings.push_back(fmt::format("unknown option '{}'; help=1 lists them", key));
    } else if (as_digit(value) != fixed->value) {
      not_honoured_.push_back(fmt::format("{}={}", key, value));
    }
  }

  void set(Text key, Text value) {
    const Option* option = find(key);
    if (option == nullptr) return pass_over(key, value);
    if (option->set == nullptr) return include(std::string(value), key == "include");
    const int exitcode = into_.exitcode;
    if (const auto good = option->set(into_, value)) {
      problems_.errors.push_back(
          fmt::format("bad value '{}' for {}; the good ones are {}", value, key, *good));
    } else if (key == "leaks" || key == "detect_leaks") {
      reconcile_leak_options(key == "leaks");
    } else if (key == "exitcode") {
      confine_exitcode(exitcode);
    } else if (key == "log_path") {
      into_.log_path_from = dialect_;
    }
  }

  void include(const std::string& path, bool is_required) {
    if (!problems_.errors.empty()) return;
    if (depth_ == kDeepestInclude) {
      problems_.errors.push_back(fmt::format("'{}' includes itself", path));
    } else if (const std::optional<std::string> text = read_include_(path)) {
      ++depth_;
      read_pairs(*text);
      --depth_;
    } else if (is_required || errno != ENOENT) {
      problems_.errors.push_back(
          fmt::format("cannot read the options in '{}': {}", path, strerrordesc_np(errno)));
    }
  }

  // A tool that finds no races has no say in how a run with a race ends.
  void confine_exitcode(int general) {
    if (dialect_ == Dialect::viewsan) into_.leak_exitcode = into_.memory_exitcode = std::nullopt;
    if (dialect_ == Dialect::asan) into_.memory_exitcode = into_.exitcode;
    if (dialect_ == Dialect::asan || dialect_ == Dialect::lsan) {
      into_.leak_exitcode = std::exchange(into_.exitcode, general);
    }
  }

  // The two options name one setting, and the later one wins.
  void reconcile_leak_options(bool mode_is_later) {
    const bool on = into_.leaks != LeakMode::off;
    if (mode_is_later) {
      into_.detect_leaks = on;
    } else if (on != into_.detect_leaks) {
      into_.leaks = into_.detect_leaks ? LeakMode::lost : LeakMode::off;
    }
  }

  Text rest_;
  Dialect dialect_;
  Options& into_;
  IncludeReader read_include_;
  int depth_ = 0;  // Of includes.
  std::vector<std::string> not_honoured_;
  OptionProblems problems_;
};

}  // namespace

OptionProblems parse_options(std::string_view text, Dialect dialect, Options& into,
                             IncludeReader read_include) {
  return Parser(dialect, into, read_include).parse(text);
}

std::string options_help() {
  std::string help = "VIEWSAN_OPTIONS holds key=value pairs, parted by colons or spaces:";
  for (const Option& option : kOptions) {
    help += fmt::format("\n  {:30}{}", option.key, option.help);
  }
  return help;
}

Options& options() {
  static Options instance;
  return instance;
}

}  // namespace viewsan::rt
