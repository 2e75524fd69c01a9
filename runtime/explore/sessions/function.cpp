// Explores a function inside this process. The calling thread is the host: it starts each
// execution, and tidies up after it.
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <boost/crc.hpp>
#include <map>

#include "base/log.hpp"
#include "checks/leak_reports.hpp"
#include "checks/memory.hpp"
#include "explore/primitives/threads.hpp"
#include "explore/schedule/watchdog.hpp"
#include "explore/search/search.hpp"
#include "explore/sessions/outsiders.hpp"
#include "explore/sessions/replay.hpp"
#include "explore/sessions/sessions.hpp"
#include "libc/unwrapped.hpp"
#include "report/reporter.hpp"
#include "resources/scopes.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u32 kMostWarmUps = 3;

constinit Lock exploration_lock;

// Sends the standard streams nowhere.
class Silence {
 public:
  Silence() {
    std::fflush(stdout);
    const long nowhere = kernel(SYS_open, "/dev/null", O_WRONLY | O_CLOEXEC);
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
      kept_[stream] = kernel(SYS_fcntl, stream, F_DUPFD_CLOEXEC, kOutOfTheWay);
      if (kept_[stream] >= 0) kernel(SYS_dup2, nowhere, stream);
    }
    kernel(SYS_close, nowhere);
  }
  Silence(const Silence&) = delete;
  ~Silence() {
    std::fflush(stdout);
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
      kernel(SYS_dup2, kept_[stream], stream);
      kernel(SYS_close, kept_[stream]);
    }
  }

 private:
  static constexpr int kOutOfTheWay = 128;
  std::array<long, STDERR_FILENO + 1> kept_{};
};

// While one exists, a signal that would end the process only ends the shrinking. It takes effect
// once the failure has been shown.
class Reprieve {
 public:
  explicit Reprieve(Progress& progress) {
    progress_ = &progress;
    for (Size i = 0; i < kSignals.size(); ++i) {
      libc::unwrapped_sigaction(kSignals[i], nullptr, &actions_[i]);
      struct sigaction action{};
      action.sa_handler = on_signal;
      action.sa_flags = SA_RESTART | SA_RESETHAND;
      if (actions_[i].sa_handler == SIG_DFL)
        libc::unwrapped_sigaction(kSignals[i], &action, nullptr);
    }
  }
  Reprieve(const Reprieve&) = delete;
  ~Reprieve() {
    for (Size i = 0; i < kSignals.size(); ++i) {
      if (actions_[i].sa_handler == SIG_DFL)
        libc::unwrapped_sigaction(kSignals[i], &actions_[i], nullptr);
    }
    if (received_ != 0) kernel(SYS_kill, process_id(), received_.exchange(0));
  }

 private:
  static constexpr std::array kSignals{SIGINT, SIGTERM, SIGHUP};

  static void on_signal(int signal) {
    received_ = signal;
    progress_->stop_at_ms = 1;
  }

  static inline constinit Progress* progress_ = nullptr;
  static inline constinit std::atomic<int> received_ = 0;
  std::array<struct sigaction, kSignals.size()> actions_{};
};

// What a search of a function comes to.
struct Outcome {
  Progress progress;
  std::optional<Finding> failure;
  std::optional<Reprieve> reprieve;
};

class Session final : public Runner, Owner {
 public:
  // The watchdog of an outer execution serves the inner one too.
  Session(Thread& host, const FunctionRequest& request, u32 subject,
          const std::optional<Token>& token, bool is_inner, Outcome& outcome)
      : host_(host),
        request_(request),
        subject_(subject),
        outcome_(outcome),
        record_(Record::create(token ? token->steps : request.plan.most_steps())),
        outsiders_(host, is_inner),
        has_watchdog_(!is_inner && (!token || token->stalled)) {
    execution().has_outsiders = outsiders_.exist();
    kernel(SYS_rt_sigprocmask, SIG_BLOCK, nullptr, &signal_mask_, sizeof signal_mask_);
    execution().kernel_signal_mask = signal_mask_;
    host.scope = open_scope(host.scope);
    if (has_watchdog_) start_watchdog();
  }
  Session(const Session&) = delete;
  ~Session() override {
    if (has_watchdog_) stop_watchdog();
    execution().racing_sites.adopt({});
    execution().heap.release(host_);
    record_.destroy();
    host_.scope = parent_of(host_.scope);
    host_.kernel_id = kernel_id_;
  }

  Record& run(Chooser& chooser, const Limits& limits, Purpose purpose) override {
    std::optional<Silence> silence;
    if (purpose != Purpose::search) silence.emplace();
    if (purpose == Purpose::shrink && !outcome_.reprieve)
      outcome_.reprieve.emplace(outcome_.progress);
    purpose_ = purpose;
    ledger_entries_ = ledger().entries_made();
    record_.clear();
    Execution& run = execution();
    run.begin(*this, limits, record_, chooser);
    start_guest(host_, CallStack::last_call(0), kStackSize, run_body, this);
    run.run_from_host();
    if (record_.ending == Ending::passed) outsiders_.note_leftovers(run);
    if (record_.ending != Ending::passed || run.live().size() > 1) {
      write_off_scope(host_, host_.scope);
      forget_meetings();
      // A crash leaves its handler by a switch, and so its signal blocked.
      kernel(SYS_rt_sigprocmask, SIG_SETMASK, &signal_mask_, nullptr, sizeof signal_mask_);
    }
    dismiss_guests(run, host_);
    return record_;
  }

  // Statics that the token's execution found initialised may take steps of their own here.
  void replay(const Token& token) {
    is_replay_ = true;
    Script script(token.deviations);
    for (u32 warm_ups = 0; !matches(run(script, limits_of(token), Purpose::search), token);
         ++warm_ups) {
      if (warm_ups < kMostWarmUps) continue;
      if (record_.ending != Ending::failed) fatal(describe_divergence(record_, token));
      return warn(describe_divergence(record_, token));
    }
  }

  // The caller reports it, once the heap is as it was.
  void show_failure() override {}

 private:
  static constexpr Size kStackSize = 0;  // The usual one.

  static void* run_body(void* session) {
    const FunctionRequest& request = static_cast<Session*>(session)->request_;
    request.body(request.argument);
    return nullptr;
  }

  bool may_have_leaked() const {
    const Execution& run = execution();
    const auto is_open = [](const Fiber* each) { return each->carrier != nullptr; };
    return run.heap.has_live_blocks() || ledger().entries_made() != ledger_entries_ ||
           std::ranges::any_of(run.fibers().subspan(1), is_open) ||
           !run.self().thread->held.empty();
  }

  void body_ended() override {
    Execution& run = execution();
    if (run.live().size() > 1) run.sleep_at_exit(options().exit_wait_ms);
    const Section thread;
    if (options().leaks != LeakMode::off && may_have_leaked()) {
      const LeakQuestion question{.strict = options().leaks == LeakMode::strict,
                                  .scope = host_.scope,
                                  .stack_pointer = run.self().carrier->stack_top,
                                  .stacks = LeakQuestion::Stacks::whole};
      report_leaks(find_leaks(*thread, question), question, {});
    }
    run.end(Ending::passed);
  }

  // The finder still has work to do, so the execution ends at its next step.
  void failed(const Finding& finding) override {
    if (purpose_ == Purpose::shrink) return;
    if (purpose_ == Purpose::search) outsiders_.refuse_if_involved(finding);
    outcome_.failure = with_schedule(finding, subject_);
    if (is_replay_) viewsan_on_failure();
  }

  void ended() override { execution().return_to_host(); }
  bool is_whole_program() const override { return false; }

  Thread& host_;
  const FunctionRequest& request_;
  u32 subject_;
  Outcome& outcome_;
  Record& record_;
  Outsiders outsiders_;
  bool has_watchdog_;
  int kernel_id_ = std::exchange(host_.kernel_id, 0);
  u64 signal_mask_ = 0;
  u64 ledger_entries_ = 0;
  Purpose purpose_ = Purpose::search;
  bool is_replay_ = false;
};

// Tells a call from the program's others: by its body, and by how often that was explored before.
u32 subject_of(const FunctionRequest& request) {
  static std::map<Address, u64> calls;
  const Address body = address_of(request.body);
  const u64 facts[] = {body - module_at(body).value_or(Module()).bias, calls[body]++};
  boost::crc_32_type crc;
  crc.process_bytes(facts, sizeof facts);
  return crc.checksum() | 1;
}

std::optional<Token> token_to_replay(const FunctionRequest& request, u32 subject) {
  if (const auto& given = token_for_function(); given && given->subject == subject) return given;
  if (request.token.empty()) return std::nullopt;
  Token token = accept_token(request.token);
  if (token.subject == kWholeProgram)
    fatal("the replay token is for a whole program. Give it to `viewsan replay`");
  if (token.model != options().model)
    fatal("the replay token was made under the other memory model");
  return token;
}

void run_session(Thread& host, const FunctionRequest& request, bool is_inner, Outcome& outcome) {
  const u32 subject = subject_of(request);
  const std::optional<Token> token = token_to_replay(request, subject);
  std::optional<InnerExecution> inner;
  if (is_inner) inner.emplace();
  Session session(host, request, subject, token, is_inner, outcome);
  if (token) {
    session.replay(*token);
    outcome.progress.executions = 1;
    return;
  }
  if (request.milliseconds != 0)
    outcome.progress.stop_at_ms = monotonic_ms() + request.milliseconds;
  search(session, request.plan, {}, outcome.progress, !request.is_quiet);
}

void warn_of_cuts(const FunctionRequest& request, const Progress& progress, Thread& host) {
  const Stack stack = describe_step("", host.id, host.calls.intern(CallStack::last_call(0))).stack;
  warn(printable(fmt::format(
      "viewsan::explore at {}: {} of {} did not end within {}, and the rest went unchecked. "
      "Shorten "
      "the function, or raise 'steps'",
      place_of(stack, text_style()), progress.cut.load(), counted(progress.executions, "execution"),
      counted(request.plan.most_steps(), "step"))));
}

}  // namespace

const FunctionResult& explore_function(const FunctionRequest& request) {
  static VIEWSAN_TLS FunctionResult* result = nullptr;
  const bool is_inner = is_explored();
  std::unique_lock guard(exploration_lock, std::defer_lock);
  if (!is_inner) guard.lock();
  const Section host;
  if (!host) fatal("viewsan::explore was called on a thread that is not checked");
  if (is_inner && !execution().owner().is_whole_program())
    fatal("viewsan::explore was called inside an exploration of a function");
  const KeepErrno keep_errno;
  if (result == nullptr) result = new FunctionResult;
  *result = {};
  if (is_inner && !execution().limits().runs_functions) {
    execution().record().skipped_function = true;
    return *result;
  }
  Outcome outcome;
  run_session(*host, request, is_inner, outcome);
  const Progress& progress = outcome.progress;
  result->executions = progress.executions;
  result->cut = progress.cut;
  result->is_complete = progress.exhausted != 0 && progress.bounds == 0 && !outcome.failure;
  if (!outcome.failure) {
    if (progress.cut != 0 && !request.is_quiet) warn_of_cuts(request, progress, *host);
    if (progress.is_unfinished(request.plan)) result->failure = "unfinished";
    return *result;
  }
  result->failure = name_of(outcome.failure->kind);
  result->token = outcome.failure->schedule.value_or(Schedule()).token;
  if (request.is_quiet) return *result;
  const Size reports = report_count();
  report(*outcome.failure);
  if (report_count() == reports) return *result;
  result->token = handy_form_of(result->token);
  print_replay_line(result->token);
  return *result;
}

void fail_expectation(std::string_view message) {
  if (!is_explored()) return;
  const Section thread;
  const KeepErrno keep_errno;
  Finding finding{.kind = Kind::crash, .subject = Subject::other};
  finding.headline = fmt::format("failed expectation: {}", message);
  finding.steps = {
      describe_step("Checked", thread->id, thread->calls.intern(CallStack::last_call(0)))};
  // The frames of the framework's reporter tell the user nothing.
  Stack& stack = finding.steps.front().stack;
  if (const Size own = library_frames(stack).size(); own < stack.size())
    stack.erase(stack.begin(), stack.begin() + static_cast<long>(own));
  report(finding);
}

void run_alone(bool begins) {
  if (!is_explored()) return;
  const Section section;
  Execution& run = execution();
  if (begins) run.take({.action = Action::alone, .touch = kEverything});
  run.scheduler.alone = begins ? &run.self() : nullptr;
  run.scheduler.alone_since = run.record().taken;
}

}  // namespace viewsan::rt::explore
