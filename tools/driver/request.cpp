#include "tools/driver/request.hpp"

#include <algorithm>
#include <filesystem>
#include <initializer_list>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <string_view>

namespace viewsan::tools {
namespace {

using Names = std::initializer_list<std::string_view>;

// clang-format off
constexpr Names kQueries = {
    "--version", "--help", "-help", "--help-hidden", "-dumpversion", "-dumpmachine"};

constexpr Names kStopsBeforeLinking = {
    "-c", "--compile", "-S", "--assemble", "-E", "--preprocess", "-M", "--dependencies", "-MM",
    "--user-dependencies", "-fsyntax-only", "--precompile", "--analyze", "-emit-ast",
    "-extract-api", "-fmodule-header", "-module-file-info", "-verify-pch", "--emit-static-lib",
    "-r"};

// An option that is missing here has its value taken for an input file. That matters only on a
// command line with no other input to link.
constexpr Names kTakesSeparateValue = {
    "-o", "--output", "-x", "--language", "-D", "-U", "-I", "-L", "-B", "-F", "-T", "-l", "-u",
    "-e", "-z", "-MF", "-MT", "-MQ", "-MJ", "-include", "--include", "-include-pch", "-imacros",
    "-isystem", "-isystem-after", "-cxx-isystem", "-stdlib++-isystem", "-iquote", "-idirafter",
    "-iprefix", "-iwithprefix", "-iwithprefixbefore", "-iwithsysroot", "-isysroot", "--sysroot",
    "-ivfsoverlay", "-resource-dir", "-working-directory", "-target", "-arch", "--config",
    "--param", "--std", "--stdlib", "--rtlib", "-rpath", "-mllvm", "-Xclang", "-Xlinker",
    "-Xassembler", "-Xpreprocessor", "-Xanalyzer", "-dumpdir", "--serialize-diagnostics",
    "-serialize-diagnostics", "-dependency-file", "-fdebug-compilation-dir",
    "-aux-info", "-dumpbase", "-dumpbase-ext", "-imultilib", "-specs", "-wrapper"};
// clang-format on

constexpr Names kHeaderExtensions = {".h", ".H", ".hh", ".hpp", ".hxx"};
constexpr Names kRelocatableLink = {"-r", "-i", "-Ur", "--relocatable"};

constexpr std::pair<const char*, const char*> kConflicts[] = {
    {"hwaddress", "both replace malloc"},
    {"memory", "both replace malloc"},
    {"scudo", "both replace malloc"},
    {"safe-stack", "it keeps locals where the leak scan does not look"}};

bool is_among(std::string_view word, Names names) {
  return std::ranges::find(names, word) != names.end();
}

std::optional<std::string> value_after(const std::string& argument, Names prefixes) {
  for (const std::string_view prefix : prefixes) {
    if (argument.starts_with(prefix)) return argument.substr(prefix.size());
  }
  return std::nullopt;
}

Arguments split_at_commas(const std::string& list) {
  Arguments items;
  std::istringstream stream(list);
  for (std::string item; std::getline(stream, item, ',');) items.push_back(item);
  return items;
}

class Reader {
 public:
  void read(const std::string& argument) {
    if (!pending_option_.empty()) {
      read_separate_value(argument);
    } else if (only_inputs_follow_ || argument == "-" || !argument.starts_with('-')) {
      read_input(argument);
    } else if (is_among(argument, kTakesSeparateValue)) {
      pending_option_ = argument;
    } else {
      read_mode_option(argument);
      read_linker_option(argument);
      read_sanitizer_option(argument);
    }
  }

  Request finish() {
    request_.builds = (has_header_ || has_linked_input_) && !is_query_ && pending_option_.empty();
    request_.links = request_.builds && has_linked_input_ && !stops_before_linking_;
    return request_;
  }

 private:
  void read_separate_value(const std::string& value) {
    if (is_among(pending_option_, {"-x", "--language"})) language_ = value;
    if (is_among(pending_option_, {"-l", "-Xlinker"})) read_linker_word(value);
    request_.uses_gnu_openmp |= pending_option_ == "-l" && value == "gomp";
    pending_option_.clear();
  }

  // A header is precompiled, and gives the linker nothing.
  void read_input(const std::filesystem::path& file) {
    const bool is_header = language_ == "none"
                               ? is_among(file.extension().native(), kHeaderExtensions)
                               : language_.ends_with("-header");
    (is_header ? has_header_ : has_linked_input_) = true;
    request_.uses_gnu_openmp |= file.filename().native().starts_with("libgomp.");
  }

  void read_mode_option(const std::string& option) {
    only_inputs_follow_ = option == "--";
    is_query_ |= is_among(option, kQueries);
    stops_before_linking_ |= is_among(option, kStopsBeforeLinking);
    if (const auto language = value_after(option, {"-x", "--language="})) language_ = *language;
  }

  void read_linker_option(const std::string& option) {
    if (is_among(option, {"-static", "--static", "-static-pie"})) request_.static_flag = option;
    has_linked_input_ |= option.starts_with("-l");
    request_.uses_gnu_openmp |= is_among(option, {"-fopenmp", "-lgomp"});
    if (const auto words = value_after(option, {"-Wl,"})) {
      for (const std::string& word : split_at_commas(*words)) read_linker_word(word);
    }
  }

  // Clang counts whatever is meant for the linker as an input.
  void read_linker_word(const std::string& word) {
    has_linked_input_ = true;
    stops_before_linking_ |= is_among(word, kRelocatableLink);
  }

  void read_sanitizer_option(const std::string& option) {
    if (const auto added = value_after(option, {"-fsanitize="})) {
      for (const std::string& name : split_at_commas(*added)) request_.sanitizers.insert(name);
    } else if (const auto removed = value_after(option, {"-fno-sanitize="})) {
      for (const std::string& name : split_at_commas(*removed)) remove_sanitizer(name);
    } else if (const auto file =
                   value_after(option, {"-fsanitize-ignorelist=", "-fsanitize-blacklist="})) {
      request_.ignorelists.push_back(*file);
    } else if (is_among(option, {"-fno-sanitize-ignorelist", "-fno-sanitize-blacklist"})) {
      request_.ignorelists.clear();
    }
  }

  void remove_sanitizer(const std::string& name) {
    if (name == "all") request_.sanitizers.clear();
    request_.sanitizers.erase(name);
  }

  Request request_;
  std::string pending_option_;
  std::string language_ = "none";
  bool only_inputs_follow_ = false;
  bool is_query_ = false;
  bool stops_before_linking_ = false;
  bool has_header_ = false;
  bool has_linked_input_ = false;
};

}  // namespace

Request read_request(const Arguments& arguments) {
  Reader reader;
  for (const std::string& argument : arguments) reader.read(argument);
  return reader.finish();
}

void refuse_conflicts(const Request& request) {
  for (const auto& [sanitizer, reason] : kConflicts) {
    if (!request.sanitizers.contains(sanitizer)) continue;
    throw std::runtime_error(std::string("-fsanitize=") + sanitizer +
                             " cannot be combined with ViewSanitizer: " + reason);
  }
  if (request.links && !request.static_flag.empty()) {
    throw std::runtime_error(request.static_flag +
                             " is not supported: ViewSanitizer's runtime is a shared library that "
                             "interposes on libc");
  }
}

}  // namespace viewsan::tools
