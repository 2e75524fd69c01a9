#include "tools/driver/clang.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <sstream>
#include <stdexcept>
#include <string_view>
#include <system_error>
#include <vector>

namespace viewsan::tools {
namespace {

constexpr const char* kClangVariable = "VIEWSAN_CLANG";
constexpr std::array kPreferredVersions = {VIEWSAN_LLVM_VERSIONS};

std::vector<char*> make_argv(const std::string& program, const Arguments& arguments) {
  std::vector<char*> argv = {const_cast<char*>(program.c_str())};
  for (const std::string& argument : arguments) argv.push_back(const_cast<char*>(argument.c_str()));
  argv.push_back(nullptr);
  return argv;
}

// Standard input is kept from the child, because it may hold the source to compile.
pid_t spawn_version_query(const std::string& program, int output) {
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  const Arguments arguments = {"--version"};
  pid_t child = 0;
  const int error = posix_spawnp(&child, program.c_str(), &actions, nullptr,
                                 make_argv(program, arguments).data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw std::system_error(error, std::generic_category(),
                            "cannot run '" + program + "', which " + kClangVariable + " names");
  }
  return child;
}

std::string read_to_end(int descriptor) {
  std::string text;
  std::array<char, 512> buffer;
  for (ssize_t size = 0; (size = read(descriptor, buffer.data(), buffer.size())) > 0;) {
    text.append(buffer.data(), size);
  }
  return text;
}

std::string version_banner(const std::string& program) {
  std::array<int, 2> ends;
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot create a pipe");
  }
  const pid_t child = spawn_version_query(program, ends[1]);
  close(ends[1]);
  std::string banner = read_to_end(ends[0]);
  close(ends[0]);
  waitpid(child, nullptr, 0);
  return banner;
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

bool is_on_path(const std::string& program) {
  const char* path = std::getenv("PATH");
  std::istringstream folders(path == nullptr ? "/usr/bin" : path);
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (access((std::filesystem::path(folder) / program).c_str(), X_OK) == 0) return true;
  }
  return false;
}

// Without any, it is the first one, so that the error says what to install.
Clang preferred_clang(const std::string& name) {
  const auto installed = std::ranges::find_if(
      kPreferredVersions, [&](int version) { return is_on_path(name + std::to_string(version)); });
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

void execute(const Clang& clang, const Arguments& arguments) {
  execvp(clang.program.c_str(), make_argv(clang.program, arguments).data());
  const std::string reason = std::strerror(errno);
  throw std::runtime_error("cannot run " + clang.program + " (" + reason + "); install clang-" +
                           std::to_string(clang.version) + " or set " + kClangVariable);
}

}  // namespace viewsan::tools
