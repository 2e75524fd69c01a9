#include "tools/explore/supervisor.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <iomanip>
#include <iostream>
#include <set>
#include <sstream>
#include <system_error>
#include <utility>

#include "explore/sessions/board.hpp"

namespace viewsan::tools {
namespace {

using namespace rt::explore;
using Clock = std::chrono::steady_clock;

constexpr int kSignalled = 128;

template <class Result>
Result checked(Result result, const char* action) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), action);
  return result;
}

std::string counted(std::uint64_t count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

std::string bounds_text(Bounds bounds, const Plan& plan) {
  const std::pair<Bounds, std::string> names[] = {
      {kPreemptionBound, "at most " + counted(std::max(plan.preemptions, 0), "preemption")},
      {kStepBound, "at most " + counted(plan.steps, "step")},
      {kSpinBound, "the first rounds of each spin loop"},
      {kSpuriousBound, "one spurious failure or wake-up in each execution"},
      {kStoreBound, "the newest stores of each atomic"},
      {kFairnessBound, "fair schedules"},
      {kStallBound, "no choice within calls that block unseen"},
  };
  std::string text;
  for (const auto& [bound, name] : names) {
    if ((bounds & bound) != 0) text += (text.empty() ? "" : "; ") + name;
  }
  return text;
}

// Every execution reads a file from its start. Nothing else could be read again.
void give_own_input() {
  const off_t start = lseek(STDIN_FILENO, 0, SEEK_CUR);
  const int input =
      open(start < 0 || isatty(STDIN_FILENO) != 0 ? "/dev/null" : "/proc/self/fd/0", O_RDONLY);
  if (input <= STDIN_FILENO) return;
  dup2(input, STDIN_FILENO);
  close(input);
  lseek(STDIN_FILENO, start, SEEK_SET);
}

class Supervisor {
 public:
  Supervisor(const Plan& plan, Part part) {
    checked(ftruncate(descriptor_, sizeof(Board)), "cannot share memory with the program");
    void* memory = mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0);
    checked(memory == MAP_FAILED ? -1 : 0, "cannot share memory with the program");
    board_ = new (memory) Board;
    board_->plan = plan;
    board_->part = part;
    sigemptyset(&signals_);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGCHLD}) sigaddset(&signals_, signal);
    sigprocmask(SIG_BLOCK, &signals_, &own_mask_);
    std::signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
  }
  Supervisor(const Supervisor&) = delete;

  // A job's group holds whatever its executions have started.
  ~Supervisor() {
    for (const pid_t group : groups_) kill(-group, SIGKILL);
    for (const pid_t group : groups_) {
      while (waitpid(-group, nullptr, 0) > 0) continue;
    }
  }

  void start_job(const CommandLine& command, std::uint32_t job) {
    const pid_t child = checked(fork(), "cannot start a job");
    setpgid(child, 0);
    if (child != 0) {
      groups_.insert(child);
      running_.insert(child);
      return;
    }
    groups_.clear();
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    std::signal(SIGTTOU, SIG_IGN);
    sigprocmask(SIG_SETMASK, &own_mask_, nullptr);
    give_own_input();
    launch(command, kBoardVariable, std::to_string(descriptor_) + ' ' + std::to_string(job));
  }

  int wait() {
    while (!running_.empty() && status_ == 0) {
      const timespec period{0, 250'000'000};
      const int signal = sigtimedwait(&signals_, nullptr, &period);
      if (signal > 0 && signal != SIGCHLD) {
        is_interrupted_ = true;
        status_ = kSignalled + signal;
      }
      reap();
      show_progress();
    }
    erase_progress();
    if (board_->started == 0 && !is_interrupted_) {
      throw std::runtime_error(
          "the command ended without starting a program that was built with ViewSanitizer");
    }
    if (board_->ended != 0 || is_interrupted_) std::cerr << "ViewSanitizer: " << summary() << '\n';
    return status_;
  }

 private:
  void reap() {
    int status = 0;
    for (pid_t child = 0; (child = waitpid(-1, &status, WNOHANG)) > 0;) {
      if (running_.erase(child) == 0 || status_ != 0) continue;
      status_ = WIFSIGNALED(status) ? kSignalled + WTERMSIG(status) : WEXITSTATUS(status);
      if (WIFSIGNALED(status) && !board_->progress.has_failed && !board_->is_delegated) {
        std::cerr << "viewsan: error: a job was ended by a signal: " << strsignal(WTERMSIG(status))
                  << '\n';
      }
    }
  }

  std::string tally() const {
    std::ostringstream text;
    text << counted(board_->progress.executions, "execution") << " in " << std::fixed
         << std::setprecision(1) << std::chrono::duration<double>(Clock::now() - start_).count()
         << " s";
    return text.str();
  }

  // The cursor stays at the start of the line, where a report will overwrite it.
  void show_progress() {
    if (isatty(STDERR_FILENO) == 0 || Clock::now() - start_ < std::chrono::seconds(1)) return;
    if (board_->is_delegated || board_->progress.has_failed) return erase_progress();
    std::cerr << "\x1b[K" + tally() + '\r';
    shows_progress_ = true;
  }

  void erase_progress() {
    if (std::exchange(shows_progress_, false)) std::cerr << "\x1b[K";
  }

  std::string extent() const {
    const Progress& progress = board_->progress;
    const Plan& plan = board_->plan;
    if (is_interrupted_) return "The search was interrupted.";
    if (plan.method != Method::exhaustive) {
      return "They are a sample, with seed " + std::to_string(plan.seed) +
             ", so the search is not complete.";
    }
    if (progress.exhausted != board_->part.jobs) {
      return "The search is not complete: --runs " + std::to_string(plan.runs) + " cut it.";
    }
    if (progress.bounds == 0) return "The search is complete.";
    return "The search is complete within these bounds: " + bounds_text(progress.bounds, plan) +
           '.';
  }

  std::string summary() const {
    const Progress& progress = board_->progress;
    const Part& part = board_->part;
    if (board_->is_delegated) return "the program calls viewsan::explore itself, so it ran once.";
    std::string text = tally();
    if (part.shards > 1)
      text +=
          " (shard " + std::to_string(part.shard + 1) + " of " + std::to_string(part.shards) + ')';
    if (progress.has_failed) return text + ". The search stopped at the first failure.";
    text += ", and no failure. " + extent();
    if (progress.cut == 0) return text;
    return text + "\nViewSanitizer: warning: " + counted(progress.cut, "execution") +
           " did not end within " + counted(board_->plan.steps, "step") +
           ", and the rest went unchecked. Raise --steps.";
  }

  int descriptor_ = checked(memfd_create("board", 0), "cannot share memory with the program");
  Board* board_ = nullptr;
  sigset_t signals_{};
  sigset_t own_mask_{};
  std::set<pid_t> groups_;
  std::set<pid_t> running_;
  Clock::time_point start_ = Clock::now();
  int status_ = 0;
  bool is_interrupted_ = false;
  bool shows_progress_ = false;
};

}  // namespace

int supervise(const CommandLine& command, const Plan& plan, Part part) {
  Supervisor supervisor(plan, part);
  for (std::uint32_t job = 0; job < part.jobs; ++job) supervisor.start_job(command, job);
  return supervisor.wait();
}

}  // namespace viewsan::tools
