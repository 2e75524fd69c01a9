#include "explore/search/conflicts.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr Address kEverywhere = 0;
constexpr Size kNeighbourhoodSize = 64;

Address neighbourhood_of(const Step& step) {
  return (step.touch & kEverything) != 0 ? kEverywhere
                                         : (step.object.begin / kNeighbourhoodSize) + 1;
}

// Whether its source lets it happen at all, and is not just one of several that it could read.
bool needs_source(const Step& step) {
  return step.action == Action::start || step.action == Action::wake ||
         (step.action == Action::join && step.touch == 0);
}

}  // namespace

std::span<StepNumber> Overtaking::past_of(StepNumber step) {
  return std::span(pasts_).subspan(step * threads_, threads_);
}

void Overtaking::learn(StepNumber step, StepNumber earlier) {
  std::ranges::transform(past_of(step), past_of(earlier), past_of(step).begin(), std::ranges::max);
}

// Returns the last step that wrote the object.
StepNumber Overtaking::overtake(const Record& record, StepNumber number) {
  const Step& step = record.step(number);
  StepNumber last_write = 0;
  const auto visit = [&](std::span<Lane> lanes) {
    for (Lane& lane : lanes) {
      const auto unordered = std::ranges::upper_bound(lane.open, past_of(number)[lane.thread]);
      const auto is_overtaken = [&](StepNumber each) {
        const Step& earlier = record.step(each);
        const bool must_wait = (earlier.touch & kHolds) != 0 && (step.touch & kBlocks) != 0;
        return !must_wait && conflicts(earlier.object, earlier.touch, step.object, step.touch) &&
               (overtaken_[each] = true);
      };
      lane.open.erase(std::remove_if(unordered, lane.open.end(), is_overtaken), lane.open.end());
      if (lane.last_write != 0 && record.step(lane.last_write).object == step.object) {
        last_write = std::max(last_write, lane.last_write);
      }
    }
  };
  if (neighbourhood_of(step) == kEverywhere) {
    visit(lanes_);
    return 0;
  }
  visit(std::ranges::equal_range(lanes_, kEverywhere, {}, &Lane::neighbourhood));
  visit(std::ranges::equal_range(lanes_, neighbourhood_of(step), {}, &Lane::neighbourhood));
  return last_write;
}

void Overtaking::file(const Step& step, StepNumber number) {
  const std::pair key(neighbourhood_of(step), step.thread);
  const auto key_of = [](const Lane& lane) { return std::pair(lane.neighbourhood, lane.thread); };
  auto lane = std::ranges::lower_bound(lanes_, key, {}, key_of);
  if (lane == lanes_.end() || key_of(*lane) != key) {
    lane = lanes_.insert(lane, {key.first, key.second, {}, 0});
  }
  lane->open.push_back(number);
  if ((step.touch & kWrites) != 0) lane->last_write = number;
}

const std::vector<bool>& Overtaking::find(const Record& record) {
  const Size count = record.steps.size();
  threads_ = 0;
  for (const Step& step : record.steps) threads_ = std::max<Size>(threads_, step.thread + 1);
  pasts_.assign((count + 1) * threads_, 0);
  latest_.assign(threads_, 0);
  overtaken_.assign(count + 1, false);
  lanes_.clear();
  for (StepNumber number = 1; number <= count; ++number) {
    const Step& step = record.step(number);
    learn(number, std::exchange(latest_[step.thread], number));
    past_of(number)[step.thread] = number;
    if (needs_source(step)) learn(number, step.source);
    if (step.touch == 0) continue;
    const StepNumber last_write = overtake(record, number);
    learn(number, (step.touch & kNewest) != 0 ? last_write : step.source);
    if (number <= record.taken) file(step, number);
  }
  return overtaken_;
}

}  // namespace viewsan::rt::explore
