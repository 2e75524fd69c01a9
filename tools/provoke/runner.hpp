// Runs a command again and again, with a board that its checked processes will find.
#pragma once

#include <csignal>
#include <string>
#include <vector>

#include "provoke/board.hpp"

namespace viewsan::tools {

class Runner {
 public:
  explicit Runner(std::vector<std::string> command);
  Runner(const Runner&) = delete;

  rt::provoke::Board& board() const { return *board_; }

  // Returns the status as a shell gives it. Throws if the command cannot be started.
  int run();
  // The signal that asked for an end, or zero.
  int interruption() const { return interruption_; }

 private:
  pid_t start();

  std::vector<std::string> command_;
  rt::provoke::Board* board_ = nullptr;
  off_t input_start_;
  sigset_t signals_{};
  sigset_t own_mask_{};
  int interruption_ = 0;
};

}  // namespace viewsan::tools
