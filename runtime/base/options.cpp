#include "base/options.hpp"

#include <fmt/format.h>

#include <array>
#include <charconv>
#include <climits>
#include <optional>

namespace viewsan::rt {
namespace {

using Text = std::string_view;
// Stores a value. When it is bad, returns a description of the good ones instead.
using Setter = std::optional<std::string> (*)(Options&, Text);

template <auto Member>
std::optional<std::string> flag(Options& into, Text value) {
  const bool on = value == "1" || value == "true" || value == "yes";
  if (!on && value != "0" && value != "false" && value != "no") return "0, 1, false, true, no, yes";
  into.*Member = on;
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

std::optional<std::string> suppression_file(Options& into, Text value) {
  if (!value.empty()) into.suppressions.emplace_back(value);
  return std::nullopt;
}

constexpr std::array<Text, 2> kModels{"cxx", "cosmo"};
constexpr std::array<Text, 3> kLeakModes{"lost", "strict", "off"};
constexpr std::array<Text, 3> kColorModes{"auto", "always", "never"};

struct Option {
  Text key;
  Setter set;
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
    {"suppressions", suppression_file, "a file of suppressions; may be given several times"},
    {"print_suppressions", flag<&Options::print_suppressions>,
     "list the suppressions that matched, at exit (0)"},
    {"gen_suppressions", flag<&Options::gen_suppressions>,
     "print a ready suppression under each report (0)"},
    {"log_path", text<&Options::log_path>, "stderr (default), stdout, or P to write to P.PID"},
    {"json_path", text<&Options::json_path>, "P to write JSON Lines to P.PID as well"},
    {"color", choice<&Options::color, kColorModes>, "auto (default), always or never"},
    {"strip_path_prefix", text<&Options::strip_path_prefix>, "print paths from past this text"},
    {"external_symbolizer_path", text<&Options::external_symbolizer_path>,
     "the llvm-symbolizer to use"},
    {"detect_deadlocks", flag<&Options::detect_deadlocks>, "report lock-order cycles (1)"},
    {"detect_leaks", flag<&Options::detect_leaks>, "0 is the same as leaks=off (1)"},
    {"report_thread_leaks", flag<&Options::report_thread_leaks>,
     "report threads that were never joined (1)"},
    {"allocator_may_return_null", flag<&Options::allocator_may_return_null>,
     "0 stops the run when an allocation fails (1)"},
    {"verbosity", number<&Options::verbosity, INT_MAX>, "1 prints what the runtime does (0)"},
    {"help", flag<&Options::help>, "print this list (0)"},
};

class Parser {
 public:
  Parser(Text input, Dialect dialect, Options& into)
      : rest_(input), dialect_(dialect), into_(into) {}

  OptionProblems parse() {
    while (skip_separators()) {
      const Text key = take(std::min(rest_.find('='), rest_.find_first_of(separators())));
      if (!rest_.starts_with('=')) {
        lacks_value(key);
      } else if (const auto value = take_value(key)) {
        set(key, *value);
      }
    }
    return problems_;
  }

 private:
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

  const Option* find(Text key) {
    const Option* found = std::ranges::find(kOptions, key, &Option::key);
    if (found != std::end(kOptions)) return found;
    if (dialect_ == Dialect::viewsan) {
      problems_.warnings.push_back(fmt::format("unknown option '{}'; help=1 lists them", key));
    }
    return nullptr;
  }

  void lacks_value(Text key) {
    if (find(key) == nullptr) return;
    problems_.errors.push_back(fmt::format("'{0}' has no value; write {0}=VALUE", key));
  }

  void set(Text key, Text value) {
    const Option* option = find(key);
    if (option == nullptr) return;
    if (const auto good = option->set(into_, value)) {
      problems_.errors.push_back(
          fmt::format("bad value '{}' for {}; the good ones are {}", value, key, *good));
    } else if (key == "leaks" || key == "detect_leaks") {
      reconcile_leak_options(key == "leaks");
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
  OptionProblems problems_;
};

}  // namespace

OptionProblems parse_options(std::string_view text, Dialect dialect, Options& into) {
  return Parser(text, dialect, into).parse();
}

std::string options_help() {
  std::string help = "VIEWSAN_OPTIONS holds key=value pairs, parted by colons or spaces:";
  for (const Option& option : kOptions) {
    help += fmt::format("\n  {:27}{}", option.key, option.help);
  }
  return help;
}

Options& options() {
  static Options instance;
  return instance;
}

}  // namespace viewsan::rt
