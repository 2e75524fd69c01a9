// Takes deviations away for as long as the execution fails in the same way: first long runs of
// them, and then shorter ones.
#include "explore/search/search.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u32 kMostAttempts = 3000;
constexpr u64 kMostMilliseconds = 15'000;
// Long enough for a fair schedule to show. What is found so is tried again at the full length.
constexpr u32 kStepsOfLivelock = 30'000;

class Shrinker {
 public:
  Shrinker(Runner& runner, const Record& record, const Limits& limits)
      : runner_(runner),
        limits_(limits),
        kind_(record.kind),
        best_(record.deviations.begin(), record.deviations.end()) {
    limits_.is_patient = false;
    if (kind_ == Kind::livelock) limits_.steps = std::min(limits_.steps, kStepsOfLivelock);
  }

  Deviations shrink() {
    for (Size kept = 0; kept < best_.size(); kept = (2 * kept) + 1) drop(kept, best_.size());
    for (Size before = ~Size{0}; std::exchange(before, best_.size()) != best_.size();) {
      for (Size length = std::bit_floor(best_.size()); length != 0; length /= 2) drop_runs(length);
      merge_switches();
    }
    return best_;
  }

 private:
  bool is_tired() const { return attempts_ >= kMostAttempts || monotonic_ms() > deadline_; }

  bool attempt(Deviations candidate) {
    if (is_tired()) return false;
    ++attempts_;
    const Record& record =
        runner_.run(*std::make_unique<Script>(std::move(candidate)), limits_, Purpose::shrink);
    if (record.ending != Ending::failed || record.kind != kind_ ||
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

  Runner& runner_;
  Limits limits_;
  Kind kind_;
  Deviations best_;
  u32 attempts_ = 0;
  u64 deadline_ = monotonic_ms() + kMostMilliseconds;
};

}  // namespace

void shrink(Runner& runner, const Record& record, const Limits& limits) {
  runner.run(*std::make_unique<Script>(Shrinker(runner, record, limits).shrink()), limits,
             Purpose::present);
}

}  // namespace viewsan::rt::explore
