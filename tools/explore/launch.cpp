#include "tools/explore/launch.hpp"

#include <sys/personality.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <optional>
#include <system_error>

#include "tools/toolchain/programs.hpp"

namespace viewsan::tools {
namespace {

// The libraries that an executable needs are named among its strings.
bool needs_runtime(const std::string& word) {
  const std::optional<std::filesystem::path> file = find_program(word);
  if (!file) return false;
  std::ifstream bytes(*file, std::ios::binary);
  for (std::string text; std::getline(bytes, text, '\0');) {
    if (text.starts_with("libviewsan.so")) return true;
  }
  return false;
}

}  // namespace

void require_checked_program(const CommandLine& command) {
  if (!find_program(command.front())) {
    throw std::runtime_error("there is no program '" + command.front() + "'");
  }
  if (std::ranges::any_of(command, needs_runtime)) return;
  throw std::runtime_error(
      "'" + command.front() +
      "' was not built with ViewSanitizer. Build it with viewsan-cc or viewsan-c++");
}

// Programs hash and compare addresses. Where a sandbox keeps them random, most still replay.
void launch(const CommandLine& command, const char* variable, const std::string& value) {
  constexpr unsigned long kQuery = 0xFFFF'FFFF;
  personality(personality(kQuery) | ADDR_NO_RANDOMIZE);
  setenv(variable, value.c_str(), 1);
  setenv("LD_BIND_NOW", "1", 0);
  std::vector<char*> words;
  for (const std::string& word : command) words.push_back(const_cast<char*>(word.c_str()));
  words.push_back(nullptr);
  execvp(words.front(), words.data());
  throw std::system_error(errno, std::generic_category(), "cannot run '" + command.front() + "'");
}

}  // namespace viewsan::tools
