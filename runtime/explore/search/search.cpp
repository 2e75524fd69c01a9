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

[[noreturn]] void refuse_divergence(const Record& record) {
  fatal(
      fmt::format("an exhaustive search needs a program that does the same under the same choices, "
                  "and this one "
                  "does not. {}. The other strategies can explore it",
                  likely_cause_of_divergence(record)));
}

}  // namespace

Outcome search(Runner& runner, const Plan& plan, Part part, Progress& progress, bool shrinks) {
  const bool is_exhaustive = plan.method == Method::exhaustive;
  const auto make = is_exhaustive ? make_exhaustive : make_sampling;
  const std::unique_ptr<Strategy> strategy = make(plan, part, options().model != ModelName::cosmo);
  Limits limits{.steps = plan.steps};
  u64 counted = 0;
  u32 new_starts = 0;
  u64 longest = 0;
  for (Chooser* chooser = nullptr; (chooser = strategy->next()) != nullptr;) {
    if (progress.has_failed) return Outcome::overtaken;
    if (is_exhaustive && plan.runs != 0 && progress.executions >= plan.runs) return Outcome::passed;
    Record& record = runner.run(*chooser, limits, Purpose::search);
    if (record.ending == Ending::delegated) return Outcome::delegated;
    if (record.ending == Ending::gave_up) {
      fatal(fmt::format(
          "a thread computed for {} s without an atomic operation, a lock or a wait, so "
          "the exploration cannot go on",
          kLongestComputationSeconds));
    }
    if (record.ending == Ending::failed) {
      ++progress.executions;
      if (progress.has_failed.exchange(true)) return Outcome::overtaken;
      if (shrinks) shrink(runner, record, limits);
      return Outcome::failed;
    }
    if (record.ending == Ending::passed) longest = std::max<u64>(longest, record.taken);
    limits.ends_soon = longest != 0 && progress.cut == 0 && longest * kHopelessLength < plan.steps;
    const Strategy::Count count = strategy->learn(record);
    if (count == Strategy::Count::start_over) {
      if (++new_starts > kMostNewStarts || !part.is_whole()) refuse_divergence(record);
      progress.executions -= std::exchange(counted, 0);
    } else if (count == Strategy::Count::one) {
      ++counted;
      ++progress.executions;
      if ((record.bounds & kStepBound) != 0) ++progress.cut;
      progress.bounds |= record.bounds | (record.stalled ? kStallBound : 0);
    }
  }
  if (is_exhaustive) ++progress.exhausted;
  return Outcome::passed;
}

}  // namespace viewsan::rt::explore
