// Takes deviations away for as long as the execution fails in the same way: first long runs of
// them, and then shorter ones. That can get stuck, since each deviation may depend on those before
// it. So it also tries the usual course with a single switch, at each place in the code.
#include <map>

#include "explore/search/search.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u32 kMostAttempts = 3000;
constexpr u32 kMostSingleSwitches = 400;
constexpr u64 kMostMilliseconds = 15'000;
// Long enough for a fair schedule to show. What is found so is tried again at the full length.
constexpr u32 kStepsOfLivelock = 30'000;

class Shrinker {
 public:
  Shrinker(Runner& runner, const Record& record, const Limits& limits, const Progress& progress,
           bool keeps_identity)
      : runner_(runner),
        limits_(limits),
        progress_(progress),
        kind_(record.kind),
        identity_(keeps_identity ? record.identity : 0),
        best_(record.deviations.begin(), record.deviations.end()) {
    limits_.is_patient = false;
    if (kind_ != Kind::livelock) return;
    limits_.steps = std::min(limits_.steps, kStepsOfLivelock);
    limits_.may_extend = false;
  }

  Deviations shrink() {
    for (Size kept = 0; kept < best_.size(); kept = (2 * kept) + 1) drop(kept, best_.size());
    const bool is_long = best_.size() > kFewDeviations;
    if (is_long) try_single_switches();
    for (Size before = ~Size{0}; std::exchange(before, best_.size()) != best_.size();) {
      for (Size length = std::bit_floor(best_.size()); length != 0; length /= 2) drop_runs(length);
      merge_switches();
    }
    if (!is_long && best_.size() > 2) try_single_switches();
    return best_;
  }

 private:
  static constexpr Size kFewDeviations = 32;

  bool is_tired() const {
    return attempts_ >= kMostAttempts || monotonic_ms() > deadline_ || is_out_of_time(progress_);
  }

  bool attempt(Deviations candidate) {
    if (is_tired()) return false;
    ++attempts_;
    const Record& record =
        runner_.run(*std::make_unique<Script>(std::move(candidate)), limits_, Purpose::shrink);
    if (record.ending != Ending::failed || record.kind != kind_ ||
        (identity_ != 0 && record.identity != identity_) ||
        record.deviations.size() >= best_.size()) {
      return false;
    }
    best_.assign(record.deviations.begin(), record.deviations.end());
    return true;
  }

  Deviations without(Size from, Size to) const {
    Deviations rest = best_;
    rest.erase(rest.begin() + static_cast<long>(from),
               rest.begin() + static_cast<long>(std::min(to, rest.size())));
    return rest;
  }

  bool drop(Size from, Size to) { return attempt(without(from, to)); }

  void drop_runs(Size length) {
    const Size stride = length == 2 ? 1 : length;
    for (Size from = 0; from < best_.size() && !is_tired();) {
      if (!drop(from, from + length)) from += stride;
    }
  }

  // Goes straight to the thread that a later switch goes to.
  void merge_switches() {
    for (Size first = 0; first < best_.size() && !is_tired(); ++first) {
      Size second = first + 1;
      while (second < best_.size() && !best_[second].is_switch) ++second;
      if (!best_[first].is_switch || second >= best_.size()) continue;
      Deviations candidate = without(second, second + 1);
      candidate[first].value = best_[second].value;
      attempt(std::move(candidate));
    }
  }

  // At the first visits to each place, to each of the next few threads.
  void try_single_switches() {
    constexpr u32 kVisits = 2;
    constexpr ThreadIndex kOthers = 3;
    if (is_tired()) return;
    const Record& usual = runner_.run(*std::make_unique<Script>(), limits_, Purpose::shrink);
    std::array<Deviations, kVisits> by_visit;
    std::map<StackId, u32> visits;
    std::vector<u32> counts(1);
    for (StepNumber number = 1; number <= usual.taken; ++number) {
      const Step& step = usual.step(number);
      counts.resize(
          std::max<Size>(counts.size() + (step.action == Action::spawn ? 1 : 0), step.thread + 1));
      const u32 count = counts[step.thread]++;
      const bool goes_on = number > 1 && usual.step(number - 1).thread == step.thread;
      if (!goes_on || step.touch == 0 || visits[step.stack] == kVisits) continue;
      Deviations& switches = by_visit[visits[step.stack]++];
      for (ThreadIndex distance = 1; distance <= kOthers && distance < counts.size(); ++distance) {
        const auto other = static_cast<ThreadIndex>((step.thread + distance) % counts.size());
        switches.push_back({step.thread, count, true, other});
      }
    }
    u32 tried = 0;
    for (const Deviations& switches : by_visit) {
      for (const Deviation& each : switches) {
        if (++tried > kMostSingleSwitches || attempt({each})) return;
      }
    }
  }

  Runner& runner_;
  Limits limits_;
  const Progress& progress_;
  Kind kind_;
  u64 identity_;
  Deviations best_;
  u32 attempts_ = 0;
  u64 deadline_ = monotonic_ms() + kMostMilliseconds;
};

}  // namespace

Deviations shrink(Runner& runner, const Record& record, const Limits& limits,
                  const Progress& progress, bool keeps_identity) {
  return Shrinker(runner, record, limits, progress, keeps_identity).shrink();
}

}  // namespace viewsan::rt::explore
