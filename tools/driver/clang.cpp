#include "tools/driver/clang.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdlib>
#include <stdexcept>
#include <string_view>
#include <system_error>

#include "tools/driver/command.hpp"
#include "tools/toolchain/programs.hpp"

namespace viewsan::tools {
namespace {

constexpr const char* kClangVariable = "VIEWSAN_CLANG";
constexpr std::array kPreferredVersions = {VIEWSAN_LLVM_VERSIONS};

std::string version_banner(const std::string& program) {
  try {
    return output_of(program, {"--version"});
  } catch (const std::system_error& error) {
    throw std::system_error(error.code(),
                            "cannot run '" + program + "', which " + kClangVariable + " names");
  }
}

int major_version(const std::string& program) {
  constexpr std::string_view kLabel = "clang version ";
  const std::string banner = version_banner(program);
  int version = 0;
  if (const std::size_t at = banner.find(kLabel); at != std::string::npos) {
    std::from_chars(banner.data() + at + kLabel.size(), banner.data() + banner.size(), version);
  }
  if (version == 0) {
    throw std::runtime_error("'" + program + "', which " + kClangVariable + " names, is not clang");
  }
  return version;
}

// Without any, it is the first one, so that the error says what to install.
Clang preferred_clang(const std::string& name) {
  const auto installed = std::ranges::find_if(kPreferredVersions, [&](int version) {
    return find_program(name + std::to_string(version)).has_value();
  });
  const int version = installed == kPreferredVersions.end() ? kPreferredVersions[0] : *installed;
  return {name + std::to_string(version), version, {}};
}

}  // namespace

Clang choose_clang(Language language) {
  const bool is_cxx = language == Language::cxx;
  const char* chosen = std::getenv(kClangVariable);
  if (chosen == nullptr || *chosen == '\0') return preferred_clang(is_cxx ? "clang++-" : "clang-");
  const std::string program = chosen;
  // The variable may lead back to a driver, which would then start itself without end.
  unsetenv(kClangVariable);
  return {program, major_version(program), {is_cxx ? "--driver-mode=g++" : "--driver-mode=gcc"}};
}

void run_clang(Language language, const Arguments& user_arguments) {
  const Clang clang = choose_clang(language);
  execute(clang.program, clang_arguments(user_arguments, clang, Installation::of_this_program()),
          "install clang-" + std::to_string(clang.version) + " or set " + kClangVariable);
}

}  // namespace viewsan::tools
