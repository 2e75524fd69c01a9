#include "tools/explore/supervisor.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cmath>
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
constexpr std::uint64_t kGraceMs = 500;

template <class Result>
Result checked(Result result, const char* action) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), action);
  return result;
}

std::string counted(std::uint64_t count, const std::string& noun) {
  return std::to_string(count) + ' ' + noun + (count == 1 ? "" : "s");
}

std::uint64_t now_ms() {
  return std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now().time_since_epoch())
      .count();
}

std::string bounds_text(Bounds bounds, const Plan& plan) {
  const std::pair<Bounds, std::string> names[] = {
      {kPreemptionBound, "at most " + counted(std::max(plan.preemptions, 0), "preemption")},
      {kStepBound, "at most " + counted(plan.most_steps(), "step")},
      {kSpinBound, "the first rounds of each spin loop"},
      {kSpuriousBound, "one spurious failure or wake-up in each execution"},
      {kStoreBound, "the newest stores of each atomic"},
      {kFairnessBound, "fair schedules"},
      {kStallBound, "no choice within calls that block unseen"},
      {kHoldUpBound, "no stale read beyond the hold-up"},
      {kPrebuiltBound, "no stale read across a call into prebuilt code"},
      {kRaceBound, "no switch at some accesses that race"},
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
  Supervisor(const Plan& plan, Part part, double seconds) {
    checked(ftruncate(descriptor_, sizeof(Board)), "cannot share memory with the program");
    void* memory = mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0);
    checked(memory == MAP_FAILED ? -1 : 0, "cannot share memory with the program");
    board_ = new (memory) Board;
    board_->plan = plan;
    board_->part = part;
    if (seconds != 0) board_->progress.stop_at_ms = now_ms() + std::llround(seconds * 1000);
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

  // A job that is shrinking a failure is told to stop, and has time to show the best that it has.
  int wait() {
    while (!running_.empty() && !has_lost_job_ && !is_cut_off_) {
      const timespec period{0, 100'000'000};
      const int signal = sigtimedwait(&signals_, nullptr, &period);
      if (signal > 0 && signal != SIGCHLD) interrupt(signal);
      reap();
      show_progress();
      if (is_shrinking()) last_shrinking_ = now_ms();
      const bool is_due =
          stop_at() != 0 && now_ms() > std::max(stop_at(), last_shrinking_) + kGraceMs;
      is_cut_off_ = is_cut_off_ || is_due || (status_ != 0 && !board_->plan.keeps_going);
    }
    erase_progress();
    if (board_->started == 0 && interruption_ == 0 && running_.empty()) {
      throw std::runtime_error(
          "the command ended without starting a program that was built with ViewSanitizer");
    }
    if (has_lost_job_ && interruption_ == 0) return status_;
    std::cerr << "ViewSanitizer: " << summary() << '\n';
    if (status_ != 0) return status_;
    if (interruption_ != 0) return kSignalled + interruption_;
    const Progress& progress = board_->progress;
    const bool has_none = progress.executions == 0 && is_out_of_time();
    return progress.is_unfinished(board_->plan) || has_none ? 1 : 0;
  }

 private:
  std::uint64_t stop_at() const { return board_->progress.stop_at_ms; }
  bool is_out_of_time() const { return stop_at() != 0 && now_ms() >= stop_at(); }
  bool is_shrinking() const { return board_->progress.failures.count() > board_->progress.shown; }

  // `timeout` sends its signal twice, so only a later one asks not to wait.
  void interrupt(int signal) {
    if (std::exchange(interruption_, signal) == 0) board_->progress.stop_at_ms = now_ms();
    is_cut_off_ = now_ms() > stop_at() + kGraceMs;
  }

  void reap() {
    int status = 0;
    for (pid_t child = 0; (child = waitpid(-1, &status, WNOHANG)) > 0;) {
      if (running_.erase(child) == 0) continue;
      const bool is_lost = ++reaped_ > board_->ended && status != 0;
      has_lost_job_ = has_lost_job_ || is_lost;
      if (status_ != 0) continue;
      status_ = WIFSIGNALED(status) ? kSignalled + WTERMSIG(status) : WEXITSTATUS(status);
      if (WIFSIGNALED(status) && is_lost) {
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
    if (is_shrinking()) return erase_progress();
    std::cerr << "\x1b[K" + tally() + '\r';
    shows_progress_ = true;
  }

  void erase_progress() {
    if (std::exchange(shows_progress_, false)) std::cerr << "\x1b[K";
  }

  std::string extent() const {
    const Progress& progress = board_->progress;
    const Plan& plan = board_->plan;
    if (interruption_ != 0) return "The search was interrupted.";
    if (progress.has_functions && progress.executions == 1 && plan.runs != 1 && !is_out_of_time()) {
      return "The program starts no thread outside its calls of viewsan::explore.";
    }
    if (plan.method != Method::exhaustive) {
      return "They are a sample, with seed " + std::to_string(plan.seed) +
             ", so the search is not complete.";
    }
    if (progress.exhausted != board_->part.jobs) {
      if (progress.failures.count() == Failures::kMost) return "That many end the search.";
      if (progress.is_unfinished(plan)) return "The search is not complete.";
      return "The search is not complete: " +
             (is_out_of_time() ? "--time" : "--runs " + std::to_string(plan.runs)) + " cut it.";
    }
    if (progress.bounds == 0) return "The search is complete.";
    return "The search is complete within these bounds: " + bounds_text(progress.bounds, plan) +
           '.';
  }

  std::string summary() const {
    const Progress& progress = board_->progress;
    const Part& part = board_->part;
    std::string text = tally();
    if (part.shards > 1)
      text +=
          " (shard " + std::to_string(part.shard + 1) + " of " + std::to_string(part.shards) + ')';
    const Plan& plan = board_->plan;
    if (progress.shown != 0 && !plan.keeps_going)
      return text + ". The search stopped at the first failure.";
    if (is_shrinking()) return text + ". A failure was found, but not yet shown.";
    text += progress.shown == 0 ? ", and no failure. "
                                : ", and " + counted(progress.shown, "distinct failure") + ". ";
    text += extent() + " Threads and stores were held up for at most " +
            std::to_string(plan.hold_up_ms) + " ms.";
    if (progress.has_functions)
      text +=
          "\nViewSanitizer: the program calls viewsan::explore itself, and those searches ran too.";
    if (progress.executions == 0 && is_out_of_time() && interruption_ == 0)
      return text + "\nViewSanitizer: error: no execution ended in time. Raise --time.";
    if (progress.cut == 0) return text;
    return text + "\nViewSanitizer: " + (progress.is_unfinished(plan) ? "error: " : "warning: ") +
           counted(progress.cut, "execution") + " did not end within " +
           counted(plan.most_steps(), "step") + ", and the rest went unchecked. Raise --steps.";
  }

  int descriptor_ = checked(memfd_create("board", 0), "cannot share memory with the program");
  Board* board_ = nullptr;
  sigset_t signals_{};
  sigset_t own_mask_{};
  std::set<pid_t> groups_;
  std::set<pid_t> running_;
  Clock::time_point start_ = Clock::now();
  int status_ = 0;
  int interruption_ = 0;  // A signal.
  bool is_cut_off_ = false;
  bool has_lost_job_ = false;
  std::uint32_t reaped_ = 0;
  std::uint64_t last_shrinking_ = 0;
  bool shows_progress_ = false;
};

}  // namespace

int supervise(const CommandLine& command, const Plan& plan, Part part, double seconds) {
  Supervisor supervisor(plan, part, seconds);
  for (std::uint32_t job = 0; job < part.jobs; ++job) supervisor.start_job(command, job);
  return supervisor.wait();
}

}  // namespace viewsan::tools
