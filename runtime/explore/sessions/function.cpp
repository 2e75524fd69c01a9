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
#include "explore/sessions/replay.hpp"
#include "explore/sessions/sessions.hpp"
#include "report/reporter.hpp"
#include "resources/scopes.hpp"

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

class Session final : public Runner, Owner {
 public:
  Session(Thread& host, const FunctionRequest& request, u32 subject, u32 steps, bool has_watchdog)
      : host_(host), request_(request), subject_(subject), record_(Record::create(steps)) {
    kernel(SYS_rt_sigprocmask, SIG_BLOCK, nullptr, &signal_mask_, sizeof signal_mask_);
    execution().kernel_signal_mask = signal_mask_;
    host.scope = open_scope(host.scope);
    if (has_watchdog) start_watchdog();
  }
  Session(const Session&) = delete;
  ~Session() override {
    stop_watchdog();
    execution().heap.release(host_);
    record_.destroy();
    host_.scope = parent_of(host_.scope);
    host_.kernel_id = kernel_id_;
  }

  Record& run(Chooser& chooser, const Limits& limits, Purpose purpose) override {
    std::optional<Silence> silence;
    if (purpose != Purpose::search) silence.emplace();
    purpose_ = purpose;
    ledger_entries_ = ledger().entries_made();
    record_.clear();
    Execution& run = execution();
    run.begin(*this, limits, record_, chooser);
    start_guest(host_, CallStack::last_call(0), kStackSize, run_body, this);
    run.run_from_host();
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

  std::optional<Finding> failure;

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
    failure = with_schedule(finding, subject_);
    if (is_replay_) viewsan_on_failure();
  }

  void ended() override { execution().return_to_host(); }
  bool is_whole_program() const override { return false; }

  Thread& host_;
  const FunctionRequest& request_;
  u32 subject_;
  Record& record_;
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

}  // namespace

const FunctionResult& explore_function(const FunctionRequest& request) {
  static VIEWSAN_TLS FunctionResult* result = nullptr;
  if (is_explored()) {
    const Section section;
    if (execution().owner().is_whole_program()) execution().end(Ending::delegated);
    fatal("viewsan::explore was called inside an exploration");
  }
  const std::lock_guard guard(exploration_lock);
  const Section host;
  if (!host) fatal("viewsan::explore was called on a thread that is not checked");
  const KeepErrno keep_errno;
  const u32 subject = subject_of(request);
  const std::optional<Token> token = token_to_replay(request, subject);
  Progress progress;
  std::optional<Finding> failure;
  {
    Session session(*host, request, subject, token ? token->steps : request.plan.steps,
                    !token || token->stalled);
    if (token) {
      session.replay(*token);
      progress.executions = 1;
    } else {
      search(session, request.plan, {}, progress, !request.is_quiet);
    }
    failure = std::move(session.failure);
  }
  if (result == nullptr) result = new FunctionResult;
  *result = {progress.executions, progress.exhausted != 0 && progress.bounds == 0, "", ""};
  if (!failure) return *result;
  result->failure = name_of(failure->kind);
  result->token = failure->schedule.value_or(Schedule()).token;
  if (request.is_quiet) return *result;
  const Size reports = report_count();
  report(*failure);
  if (report_count() != reports) print_replay_line(result->token);
  return *result;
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
