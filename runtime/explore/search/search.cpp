#include "explore/search/search.hpp"

#include <fmt/core.h>

#include "base/log.hpp"
#include "base/options.hpp"
#include "explore/schedule/watchdog.hpp"
#include "explore/search/strategy.hpp"

namespace viewsan::rt::explore {
namespace {

// In one process, the first executions also initialise statics.
constexpr u32 kMostNewStarts = 32;
// An execution this many times as long as all that ended is not going to end.
constexpr u32 kHopelessLength = 100;
constexpr u32 kMostUnfinished = 3;

[[noreturn]] void refuse_divergence(const Record& record) {
  fatal(fmt::format(
      "an exhaustive search needs a program that does the same under the same choices, and this "
      "one does not. {}. The other strategies can explore it",
      likely_cause_of_divergence(record)));
}

bool has_failed(const Record& record) { return record.ending == Ending::failed; }

class Search {
 public:
  Search(Runner& runner, const Plan& plan, Part part, Progress& progress, bool shrinks)
      : runner_(runner), plan_(plan), part_(part), progress_(progress), shrinks_(shrinks) {}

  void run() {
    start_over();
    while (Chooser* chooser = strategy_->next()) {
      if (is_over()) return;
      Record& record = execute(*chooser, limits_, Purpose::search);
      if (!has_failed(record) && adopt_racing_sites(record)) continue;
      count(record);
      if (record.skipped_function && (has_failed(record) || !has_run_functions_)) {
        run_functions(record);
        if (!record.has_company && !has_failed(record)) break;
      }
      if (has_failed(record) && progress_.failures.add(record.identity, most_failures())) {
        show(record);
      }
    }
    if (is_exhaustive()) ++progress_.exhausted;
  }

 private:
  bool is_exhaustive() const { return plan_.method == Method::exhaustive; }
  Size most_failures() const { return plan_.keeps_going ? Failures::kMost : 1; }

  bool is_over() const {
    return (progress_.failures.any() && progress_.failures.count() >= most_failures()) ||
           (is_exhaustive() && plan_.runs != 0 && progress_.executions >= plan_.runs) ||
           (progress_.is_unfinished(plan_) && progress_.cut >= kMostUnfinished) ||
           (progress_.executions != 0 && is_out_of_time(progress_));
  }

  void start_over() {
    const auto make = is_exhaustive() ? make_exhaustive : make_sampling;
    strategy_ = make(plan_, part_, options().model != ModelName::cosmo);
    forget_counts();
  }

  void forget_counts() {
    progress_.executions -= std::exchange(counted_, 0);
    progress_.cut -= std::exchange(cut_, 0);
  }

  Record& execute(Chooser& chooser, const Limits& limits, Purpose purpose) {
    Record& record = runner_.run(chooser, limits, purpose);
    if (record.ending == Ending::gave_up) {
      fatal(fmt::format(
          "a thread computed for {} s without an atomic operation, a lock or a wait, so the "
          "exploration cannot go on",
          kLongestComputationSeconds));
    }
    return record;
  }

  // Returns whether the search starts over, since its executions have more steps now. The parts of
  // an exhaustive search must agree on those, and have only their first execution in common.
  bool adopt_racing_sites(Record& record) {
    if (record.racing_sites.size() == 0) return false;
    std::vector<Fingerprint>& known = limits_.racing_sites;
    if (known.size() + record.racing_sites.size() > kMostRacingSites ||
        (is_exhaustive() && !part_.is_whole() && has_counted_)) {
      record.bounds |= kRaceBound;
      return false;
    }
    known.insert(known.end(), record.racing_sites.begin(), record.racing_sites.end());
    longest_ = 0;
    limits_.ends_soon = false;
    if (has_counted_ && !is_exhaustive()) return false;
    start_over();
    return true;
  }

  void count(Record& record) {
    has_counted_ = true;
    if (record.ending == Ending::passed) longest_ = std::max<u64>(longest_, record.taken);
    const Strategy::Count count =
        has_failed(record) && !plan_.keeps_going ? Strategy::Count::one : strategy_->learn(record);
    if (count == Strategy::Count::start_over) {
      if (++new_starts_ > kMostNewStarts || !part_.is_whole()) refuse_divergence(record);
      forget_counts();
    } else if (count == Strategy::Count::one) {
      const u64 cut = (record.bounds & kStepBound) != 0 && !has_failed(record) ? 1 : 0;
      ++counted_;
      ++progress_.executions;
      cut_ += cut;
      progress_.cut += cut;
      progress_.bounds |= record.bounds | (record.stalled ? kStallBound : 0);
    }
    if (has_failed(record)) return;
    limits_.ends_soon =
        longest_ != 0 && progress_.cut == 0 && longest_ * kHopelessLength < limits_.steps;
  }

  // A search within each execution of a search would take too long, so a program's calls of
  // `viewsan::explore` pass at once. They are made in earnest once, and to confirm each failure. A
  // program that needs their effects fails only without them, and has them made from then on.
  void run_functions(Record& record) {
    const bool had_failed = has_failed(record);
    has_run_functions_ = progress_.has_functions = true;
    repeat({record.deviations.begin(), record.deviations.end()}, Purpose::search);
    if (!had_failed || has_failed(record)) return;
    limits_.runs_functions = true;
    if (record.has_company) start_over();
  }

  void repeat(Deviations deviations, Purpose purpose) {
    Limits limits = limits_;
    limits.runs_functions = true;
    execute(*std::make_unique<Script>(std::move(deviations)), limits, purpose);
  }

  void show(const Record& record) {
    if (shrinks_ && !record.is_shrunk) {
      repeat(shrink(runner_, record, limits_, progress_, plan_.keeps_going), Purpose::present);
    }
    runner_.show_failure();
    ++progress_.shown;
  }

  Runner& runner_;
  const Plan& plan_;
  Part part_;
  Progress& progress_;
  bool shrinks_;
  Limits limits_{.steps = plan_.steps == 0 ? kDefaultStepLimit : plan_.steps,
                 .may_extend = plan_.steps == 0,
                 .hold_up_ms = plan_.hold_up_ms,
                 .runs_functions = false};
  std::unique_ptr<Strategy> strategy_;
  u64 counted_ = 0;
  u64 cut_ = 0;
  u64 longest_ = 0;
  u32 new_starts_ = 0;
  bool has_counted_ = false;
  bool has_run_functions_ = false;
};

}  // namespace

bool is_out_of_time(const Progress& progress) {
  const u64 end = progress.stop_at_ms;
  return end != 0 && monotonic_ms() >= end;
}

void search(Runner& runner, const Plan& plan, Part part, Progress& progress, bool shrinks) {
  Search(runner, plan, part, progress, shrinks).run();
}

}  // namespace viewsan::rt::explore
