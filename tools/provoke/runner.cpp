#include "tools/provoke/runner.hpp"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdlib>
#include <system_error>

namespace viewsan::tools {
namespace {

using rt::provoke::Board;

constexpr int kSignalled = 128;

}  // namespace

// The board is named by its path in /proc, since test runners close the descriptors that they
// inherit. Nothing is left behind, however this process ends.
Runner::Runner(std::vector<std::string> command)
    : command_(std::move(command)), input_start_(lseek(STDIN_FILENO, 0, SEEK_CUR)) {
  const int file = memfd_create("viewsan-provoke", MFD_CLOEXEC);
  void* memory = file < 0 || ftruncate(file, sizeof(Board)) != 0
                     ? MAP_FAILED
                     : mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (memory == MAP_FAILED) {
    throw std::system_error(errno, std::generic_category(), "cannot share memory with the command");
  }
  board_ = static_cast<Board*>(memory);
  board_->magic = Board::kMagic;
  const std::string path = "/proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(file);
  setenv(rt::provoke::kBoardVariable, path.c_str(), 1);

  std::signal(SIGCHLD, SIG_DFL);
  sigemptyset(&signals_);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGCHLD}) {
    struct sigaction action{};
    sigaction(signal, nullptr, &action);
    if (action.sa_handler != SIG_IGN) sigaddset(&signals_, signal);
  }
  sigprocmask(SIG_BLOCK, &signals_, &own_mask_);
}

pid_t Runner::start() {
  if (input_start_ >= 0) lseek(STDIN_FILENO, input_start_, SEEK_SET);
  std::vector<char*> words;
  words.reserve(command_.size() + 1);
  for (std::string& word : command_) words.push_back(word.data());
  words.push_back(nullptr);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &own_mask_);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, words.front(), nullptr, &attributes, words.data(), environ);
  posix_spawnattr_destroy(&attributes);
  if (error == 0) return child;
  throw std::system_error(error, std::generic_category(), "cannot run '" + command_.front() + "'");
}

// A signal from the terminal has reached the command already. Others are passed on.
int Runner::run() {
  const pid_t child = start();
  int status = 0;
  while (waitpid(child, &status, WNOHANG) == 0) {
    siginfo_t cause{};
    const int signal = sigwaitinfo(&signals_, &cause);
    if (signal <= 0 || signal == SIGCHLD) continue;
    interruption_ = signal;
    if (cause.si_code != SI_KERNEL) kill(child, signal);
  }
  return WIFSIGNALED(status) ? kSignalled + WTERMSIG(status) : WEXITSTATUS(status);
}

}  // namespace viewsan::tools
