// Explores or replays a whole program. Each execution of a search is a fork of the process as it
// was before the program's own code ran.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <cstring>

#include "base/log.hpp"
#include "base/modules.hpp"
#include "explore/schedule/watchdog.hpp"
#include "explore/search/search.hpp"
#include "explore/sessions/board.hpp"
#include "explore/sessions/replay.hpp"
#include "explore/sessions/sessions.hpp"
#include "report/quotes.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt::explore {
namespace {

// An execution that needs more makes them itself.
constexpr Size kCarriersPrepared = 8;
// Where the kernel would choose, the program's mappings would lie elsewhere than in a replay.
constexpr Address kBoardAddress = 0x60FF'0000'0000;

constinit std::optional<Token> function_token;

std::optional<std::string> take_variable(const char* name) {
  const char* value = std::getenv(name);
  if (value == nullptr) return std::nullopt;
  std::string text = value;
  unsetenv(name);
  return text;
}

void become_first_thread(Owner& owner, const Limits& limits, Record& record, Chooser& chooser) {
  Execution& run = execution();
  kernel(SYS_rt_sigprocmask, SIG_BLOCK, nullptr, &run.kernel_signal_mask, sizeof(u64));
  current_thread->kernel_id = 0;
  run.begin(owner, limits, record, chooser);
  run.add_host();
}

// A thread that waits for its turn may hold the stream's lock.
void flush_output() { fflush_unlocked(stdout); }

class Replay final : public Owner {
 public:
  explicit Replay(Token token) : token_(std::move(token)), script_(token_.deviations) {
    prepare_carriers(kCarriersPrepared);
    become_first_thread(*this, limits_of(token_), Record::create(token_.steps), script_);
    // Its signal would disturb a debugger.
    if (token_.stalled) start_watchdog();
  }

  void failed(const Finding& finding) override {
    flush_output();
    publish(render(with_schedule(finding, kWholeProgram)));
    viewsan_on_failure();
    ended();
  }

  void ended() override {
    scheduler_hook = nullptr;
    flush_output();
    const Record& record = execution().record();
    if (record.ending != Ending::failed) fatal(describe_divergence(record, token_));
    if (!matches(record, token_)) warn(describe_divergence(record, token_));
    halt();
  }

  bool is_whole_program() const override { return true; }

 private:
  Token token_;
  Script script_;
};

class ForkServer final : public Runner, Owner {
 public:
  ForkServer(Board& board, Part part)
      : board_(board), part_(part), record_(Record::create(board.plan.most_steps())) {
    // An execution's own output goes to no terminal.
    if (text_style().color) options().color = ColorMode::always;
    prepare_carriers(kCarriersPrepared);
  }

  // Returns in each execution.
  void serve() {
    if (__builtin_setjmp(in_execution_.data()) != 0) return;
    search(*this, board_.plan, part_, board_.progress, true);
    ++board_.ended;
    if (report_count() == 0) exit_now(0);
    halt();
  }

  Record& run(Chooser& chooser, const Limits& limits, Purpose purpose) override {
    record_.clear();
    purpose_ = purpose;
    limits_ = limits;
    const int child = _Fork();  // It runs no handlers.
    if (child < 0) fatal(fmt::format("cannot fork an execution: {}", strerrordesc_np(errno)));
    if (child == 0) enter_execution(chooser, limits);
    int status = 0;
    while (kernel(SYS_wait4, child, &status, 0, nullptr) == -EINTR) continue;
    if (record_.ending == Ending::unknown) judge_by_status(status);
    if (record_.symbolized) share_symbolizer();
    if (record_.ending == Ending::failed && record_.text.size() != 0 && is_wanted()) {
      report_ = {std::string(text_of(record_.text)), std::string(text_of(record_.json))};
      token_ = text_of(record_.token);
      failing_output_ = read_file(fmt::format("/proc/self/fd/{}", output_)).value_or("");
    }
    is_repeatable_ = record_.ending == Ending::failed;
    if (kernel(SYS_lseek, output_, 0, SEEK_SET) == 0) kernel(SYS_ftruncate, output_, 0);
    return record_;
  }

 private:
  [[noreturn]] void enter_execution(Chooser& chooser, const Limits& limits) {
    kernel(SYS_prctl, PR_SET_PDEATHSIG, SIGKILL);
    kernel(SYS_dup2, output_, STDOUT_FILENO);
    kernel(SYS_dup2, output_, STDERR_FILENO);
    kernel(SYS_close, output_);
    if (input_start_ >= 0) kernel(SYS_lseek, STDIN_FILENO, input_start_, SEEK_SET);
    become_first_thread(*this, limits, record_, chooser);
    start_watchdog();
    __builtin_longjmp(in_execution_.data(), 1);
  }

  void failed(const Finding& finding) override {
    if (is_wanted()) {
      flush_output();
      const Finding whole = with_schedule(finding, kWholeProgram);
      keep(whole);
      record_.token.assign(whole.schedule.value_or(Schedule()).token);
    }
    ended();
  }

  void ended() override {
    record_.symbolized = symbolizer_descriptor() >= 0;
    exit_now(0);
  }

  bool is_whole_program() const override { return true; }

  // Whether the report of the execution's failure may be shown.
  bool is_wanted() const {
    return purpose_ == Purpose::present ||
           (purpose_ == Purpose::search && !board_.progress.failures.contains(record_.identity));
  }

  void keep(const Finding& finding) {
    const Rendering rendering = render(finding);
    record_.text.assign(rendering.text);
    record_.json.assign(rendering.json);
  }

  // It was killed, made a raw system call to end, or became another program.
  void judge_by_status(int status) {
    record_.ending = status == 0 ? Ending::passed : Ending::failed;
    if (status == 0) return;
    Finding finding{.kind = Kind::crash, .subject = Subject::other};
    const char* signal = WIFSIGNALED(status) ? sigdescr_np(WTERMSIG(status)) : nullptr;
    finding.headline = WIFSIGNALED(status)
                           ? fmt::format("crash: signal {} ({})", WTERMSIG(status),
                                         signal == nullptr ? "real-time" : signal)
                           : fmt::format("crash: exit with status {}", WEXITSTATUS(status));
    finding.notes = {
        "The process ended where ViewSanitizer could not see it, so there is no stack.",
        fmt::format("{}{}.", kProgramNote, program_invocation_short_name)};
    record_.kind = finding.kind;
    record_.identity = std::hash<std::string>()(finding.headline) | 1;
    record_.token.assign(encode(token_of(record_, limits_, kWholeProgram)));
    keep(finding);
  }

  // Otherwise every execution that fails, or has a report suppressed, would start its own.
  static void share_symbolizer() {
    if (symbolizer_descriptor() < 0) global_at(loaded_modules().front().extent.begin);
  }

  void show_failure() override {
    if (!failing_output_.empty() && !failing_output_.ends_with('\n')) failing_output_ += '\n';
    write_all(STDERR_FILENO, failing_output_);
    publish(report_);
    if (!is_repeatable_) {
      warn("the failure did not repeat under the same choices. " +
           likely_cause_of_divergence(record_));
    }
    print_replay_line(handy_form_of(token_));
  }

  Board& board_;
  Part part_;
  Record& record_;
  int output_ = memfd_create("output", 0);
  long input_start_ = kernel(SYS_lseek, STDIN_FILENO, 0, SEEK_CUR);
  std::array<void*, 5> in_execution_{};
  Purpose purpose_ = Purpose::search;
  Limits limits_;
  Rendering report_;
  std::string token_;
  std::string failing_output_;
  bool is_repeatable_ = false;
};

void serve(const std::string& variable) {
  char* rest = nullptr;
  const long descriptor = std::strtol(variable.c_str(), &rest, 10);
  const long address = kernel(SYS_mmap, kBoardAddress, sizeof(Board), PROT_READ | PROT_WRITE,
                              MAP_SHARED, descriptor, 0);
  if (address < 0) fatal(fmt::format("{} is for the viewsan command to set", kBoardVariable));
  kernel(SYS_close, descriptor);
  Board& board = *pointer_to<Board>(address);
  if (board.version != Board::kVersion) {
    fatal("the viewsan command and this program's runtime are of different versions");
  }
  ++board.started;
  Part part = board.part;
  part.job = std::strtol(rest, nullptr, 10);
  static ForkServer server(board, part);
  server.serve();
}

}  // namespace

bool is_commanded() {
  return std::getenv(kBoardVariable) != nullptr || std::getenv(kTokenVariable) != nullptr;
}

void obey_command() {
  const Section section;
  if (const std::optional<std::string> variable = take_variable(kBoardVariable))
    return serve(*variable);
  Token token = accept_token(take_variable(kTokenVariable).value_or(""));
  adopt_options(token);
  if (token.subject == kWholeProgram) {
    static Replay replay(std::move(token));
    return;
  }
  function_token = std::move(token);
}

const std::optional<Token>& token_for_function() { return function_token; }

}  // namespace viewsan::rt::explore
