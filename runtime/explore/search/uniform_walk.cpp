#include "explore/search/uniform_walk.hpp"

#include <map>

namespace viewsan::rt::explore {
namespace {

// Where an unlock comes is settled by its lock.
bool has_say(Range object, Touch touch) {
  return !object.empty() && touch != 0 && (touch & kHolds) == 0;
}

}  // namespace

void UniformWalk::profile(const Record& record) {
  struct Use {
    std::map<ThreadIndex, u32> steps;
    std::vector<FirstUse> first_uses;
    bool is_changed = false;
  };
  std::map<Address, Use> uses;
  std::map<ThreadIndex, u32> counts;
  for (const Step& step : record.steps) {
    const u32 count = counts[step.thread]++;
    if (!has_say(step.object, step.touch)) continue;
    Use& use = uses[step.object.begin];
    if (use.steps.try_emplace(step.thread).second)
      use.first_uses.push_back({step.thread, count, step.action});
    if (step.rounds < kIdleRounds) ++use.steps[step.thread];
    use.is_changed = use.is_changed || (step.touch & (kWrites | kQueues)) != 0;
  }
  shared_.assign(1, {kAllObjects, {}, 0});
  for (const auto& [address, use] : uses) {
    if (use.steps.size() < 2 || !use.is_changed) continue;
    shared_.push_back({address, {}, 0, use.first_uses});
    for (Object* object : {&shared_.front(), &shared_.back()}) {
      for (const auto& [thread, steps] : use.steps) {
        if (object->steps.size() <= thread) object->steps.resize(thread + 1);
        object->steps[thread] += steps;
        object->total += steps;
      }
    }
  }
}

// Mostly one object, either any or by its share of the steps, and sometimes all together.
void UniformWalk::begin(Dice& dice) {
  if (shared_.empty()) shared_.push_back({kAllObjects, {}, 0});
  const Object* object = shared_.data();
  if (shared_.size() > 1 && !dice.once_in(4)) {
    u64 skipped = dice.below(object++->total);
    while (skipped >= object->total) skipped -= object++->total;
    if (dice.once_in(2)) object = &shared_[1 + dice.below(shared_.size() - 1)];
  }
  object_ = object;
  chosen_ = object == shared_.data() ? kAllObjects : kNotFoundYet;
  left_ = object->steps;
  total_left_ = object->total;
  intend(dice);
}

void UniformWalk::find_object(const Scene& scene) {
  if (chosen_ != kNotFoundYet) return;
  for (const Contender* each : scene.contenders) {
    const auto is_now = [&](const FirstUse& use) {
      return use.thread == each->index && use.count == each->count && use.action == each->action;
    };
    if (each->object.begin == object_->address ||
        std::ranges::any_of(object_->first_uses, is_now)) {
      chosen_ = each->object.begin;
      return;
    }
  }
}

bool UniformWalk::concerns(const Contender& contender) const {
  return total_left_ != 0 && has_say(contender.object, contender.touch) &&
         (chosen_ == kAllObjects || contender.object.begin == chosen_);
}

Contender* UniformWalk::give_way(const Scene& scene, Dice& dice) const {
  Contender* drawn = nullptr;
  u64 total = 0;
  for (Contender* each : scene.contenders) {
    if (each->standing != Standing::ready || !holds_back(*each)) continue;
    const u64 weight = std::max<u64>(left_to(each->index), 1);
    total += weight;
    if (dice.below(total) < weight) drawn = each;
  }
  return drawn;
}

void UniformWalk::note_choice(const Contender& chosen, Dice& dice) {
  if (chosen.action == Action::finish && left_to(chosen.index) != 0) {
    total_left_ -= std::exchange(left_[chosen.index], 0);
    if (chosen.index == intended_) intend(dice);
  }
  if (!concerns(chosen)) return;
  if (left_to(chosen.index) != 0) {
    --left_[chosen.index];
    --total_left_;
  }
  intend(dice);
}

void UniformWalk::intend(Dice& dice) {
  if (total_left_ == 0) return;
  u64 skipped = dice.below(total_left_);
  for (intended_ = 0; skipped >= left_[intended_]; ++intended_) skipped -= left_[intended_];
}

}  // namespace viewsan::rt::explore
