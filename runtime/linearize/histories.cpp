#include "linearize/histories.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include "base/log.hpp"
#include "linearize/history_report.hpp"
#include "report/reporter.hpp"
#include "report/scheduler_hook.hpp"
#include "resources/leaks.hpp"
#include "threads/registry.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// The history's own lock hands its calls from thread to thread, and no view knows of that lock.
class Unchecked {
 public:
  Unchecked() { count(1); }
  Unchecked(const Unchecked&) = delete;
  ~Unchecked() { count(-1); }

 private:
  static void count(int change) {
    observe([&](Thread& thread) {
      thread.ignoring_reads += change;
      thread.ignoring_writes += change;
      thread.review_gate();
    });
  }
};

// It counts from its first look, so a small history costs no system call.
class MachineBudget final : public Budget {
 public:
  explicit MachineBudget(const CheckOptions& options) : Budget(options.steps), options_(options) {}

  std::string limit() const { return limit_.empty() ? counted(options_.steps, "step") : limit_; }

 private:
  struct Usage {
    double seconds;
    long kilobytes;
  };

  static Usage usage() {
    rusage used{};
    kernel(SYS_getrusage, RUSAGE_THREAD, &used);
    const auto seconds = [](timeval time) { return time.tv_sec + (time.tv_usec / 1e6); };
    return {seconds(used.ru_utime) + seconds(used.ru_stime), used.ru_maxrss};
  }

  bool has_run_out() override {
    const Usage now = usage();
    if (!start_) start_ = now;
    // Half of the time is kept for freeing all that the search remembers.
    if (options_.seconds != 0 && 2 * (now.seconds - start_->seconds) >= options_.seconds) {
      limit_ = counted(options_.seconds, "second");
    }
    if (options_.megabytes != 0 &&
        (now.kilobytes - start_->kilobytes) / 1024 >= options_.megabytes) {
      limit_ = counted(options_.megabytes, "megabyte");
    }
    return !limit_.empty();
  }

  const CheckOptions& options_;
  std::optional<Usage> start_;
  std::string limit_;
};

void warn_of_undecided(const Linearization& result, const std::string& limit, Origin origin) {
  observe([&](Thread& thread) {
    const Stack stack = describe_step("", thread.id, thread.calls.intern(origin)).stack;
    warn(printable(fmt::format(
        "linearizability is undecided at {}: the budget of {} ran out on a history of {}",
        place_of(stack, text_style()), limit, counted(result.calls.size(), "call"))));
  });
}

// The frames of the recording's own templates tell the user nothing.
Step describe_call(const RecordedCall& call) {
  Step step = describe_step("Called", call.thread, call.site);
  const Size own = library_frames(step.stack).size();
  if (own < step.stack.size()) step.stack.erase(step.stack.begin(), step.stack.begin() + own);
  return step;
}

}  // namespace

History::~History() {
  const Unchecked unchecked;
  if (scheduler_hook != nullptr) scheduler_hook->forget_calls();
  for (const RecordedCall& each : calls_) delete each.call;
}

Size History::called(const detail::Call* call, Origin origin) {
  RecordedCall entry{.call = call, .site = call->site};
  const Section thread;
  if (thread) {
    // Only the runtime points to the call, and no leak scan looks there.
    exempt(address_of(call));
    entry.thread = thread->id;
    entry.seen = thread->views.current();
    if (entry.site == kEmptyStack) entry.site = thread->calls.intern(origin);
    if (scheduler_hook != nullptr) scheduler_hook->note_call(*call, entry.site, false);
  }
  const std::lock_guard guard(lock_);
  entry.called = clock_++;
  calls_.push_back(std::move(entry));
  return calls_.size() - 1;
}

// A thread has never released its present time, so whoever sees it has seen the return.
void History::returned(Size call) {
  const Section thread;
  const std::lock_guard guard(lock_);
  calls_[call].returned = clock_++;
  if (!thread) return;
  calls_[call].end = thread->views.now();
  if (scheduler_hook != nullptr)
    scheduler_hook->note_call(*calls_[call].call, calls_[call].site, true);
}

std::vector<RecordedCall> History::calls_so_far() {
  const Section thread;
  const std::lock_guard guard(lock_);
  std::vector<RecordedCall> calls(calls_.begin(), calls_.end());
  if (!thread) return calls;
  // A view covers the last time of a thread that nobody joined once its slot is used again, but
  // does not hold it.
  ThreadViews probe = thread->views;
  for (RecordedCall& each : calls) {
    probe.move_to(each.end);
    if (!probe.has_seen(each.end)) each.end = {};
  }
  return calls;
}

Verdict History::check(const detail::State& initial, const CheckOptions& options, Origin origin) {
  const KeepErrno keep_errno;
  Finding finding;
  {
    const Unchecked unchecked;
    std::vector<RecordedCall> calls = calls_so_far();
    MachineBudget budget(options);
    const Linearization result = linearize(calls, initial, options, budget);
    if (result.verdict == Verdict::undecided) warn_of_undecided(result, budget.limit(), origin);
    if (result.verdict != Verdict::not_linearizable) return result.verdict;
    finding = describe_history(result, calls.size(), options.precedence);
    observe([&](Thread&) { finding.steps = {describe_call(*result.misfit)}; });
  }
  // Under exploration this does not return, so all that is the program's has been given back.
  observe([&](Thread&) { report(finding); });
  return Verdict::not_linearizable;
}

}  // namespace viewsan::rt
