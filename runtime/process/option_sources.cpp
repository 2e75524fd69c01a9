#include "process/option_sources.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "base/kernel.hpp"
#include "base/modules.hpp"
#include "base/text_file.hpp"

// A program may define these.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] const char* __asan_default_options();
[[gnu::weak, gnu::visibility("default")]] const char* __lsan_default_options();
[[gnu::weak, gnu::visibility("default")]] const char* __tsan_default_options();
// NOLINTNEXTLINE(readability-identifier-naming)
[[gnu::weak, gnu::visibility("default")]] void LLVMFuzzerMutate();
}

namespace viewsan::rt {
namespace {

const char* text_from(const char* (*function)()) {
  return function == nullptr ? nullptr : function();
}

// `%b` is the executable's name, `%d` its folder, and `%p` the process id.
std::string expand(std::string_view pattern) {
  const std::filesystem::path executable = loaded_modules().front().path;
  std::string path;
  while (!pattern.empty()) {
    const std::string_view code = pattern.substr(0, 2);
    const std::string meaning = code == "%b"   ? executable.filename().native()
                                : code == "%d" ? executable.parent_path().native()
                                : code == "%p" ? std::to_string(process_id())
                                               : "";
    path += meaning.empty() ? pattern.substr(0, 1) : meaning;
    pattern.remove_prefix(meaning.empty() ? 1 : 2);
  }
  return path;
}

std::optional<std::string> read_include(const std::string& pattern) {
  const std::optional<std::string> bytes = read_file(expand(pattern));
  if (!bytes) return std::nullopt;
  std::optional<std::string> text = decode_text(*bytes);
  if (!text) errno = EILSEQ;
  return text;
}

}  // namespace

OptionProblems read_options() {
  // libFuzzer saves an input only when the run dies of it.
  options().halt_on_error = LLVMFuzzerMutate != nullptr;
  // Later sources win.
  const std::tuple<const char*, const char*, Dialect> sources[] = {
      {"__asan_default_options", text_from(__asan_default_options), Dialect::asan},
      {"__lsan_default_options", text_from(__lsan_default_options), Dialect::lsan},
      {"__tsan_default_options", text_from(__tsan_default_options), Dialect::tsan},
      {"ASAN_OPTIONS", std::getenv("ASAN_OPTIONS"), Dialect::asan},
      {"LSAN_OPTIONS", std::getenv("LSAN_OPTIONS"), Dialect::lsan},
      {"TSAN_OPTIONS", std::getenv("TSAN_OPTIONS"), Dialect::tsan},
      {"VIEWSAN_OPTIONS", std::getenv("VIEWSAN_OPTIONS"), Dialect::viewsan},
  };
  OptionProblems all;
  for (const auto& [name, text, dialect] : sources) {
    if (text == nullptr) continue;
    const OptionProblems problems = parse_options(text, dialect, options(), read_include);
    for (const auto& each : problems.warnings) {
      all.warnings.push_back(fmt::format("{}: {}", name, each));
    }
    for (const auto& each : problems.errors) {
      all.errors.push_back(fmt::format("{}: {}", name, each));
    }
  }
  return all;
}

}  // namespace viewsan::rt
