// Follows a list of deviations. One that no longer applies is passed over.
#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "explore/steps/choice.hpp"

namespace viewsan::rt::explore {

using Deviations = std::vector<Deviation>;

class Script final : public Chooser {
 public:
  explicit Script(Deviations deviations = {}) : deviations_(std::move(deviations)) {
    std::ranges::sort(deviations_, {}, key_of);
  }

  Choice choose(const Scene& scene) override {
    Choice choice{scene.usual};
    if (const Deviation* turn = find(*scene.arriving, true)) {
      const auto named = std::ranges::find(scene.contenders, turn->value, &Contender::index);
      if (named != scene.contenders.end()) choice.contender = *named;
    }
    const Deviation* way = find(*choice.contender, false);
    if (way != nullptr && way->value < kWayCount &&
        (choice.contender->ways() & only(way->value)) != 0) {
      choice.way = way->value;
    }
    return choice;
  }

 private:
  static std::tuple<ThreadIndex, u32, bool> key_of(const Deviation& each) {
    return {each.thread, each.count, each.is_switch};
  }

  const Deviation* find(const Contender& thread, bool is_switch) const {
    const std::tuple key(thread.index, thread.count, is_switch);
    const auto found = std::ranges::lower_bound(deviations_, key, {}, key_of);
    return found != deviations_.end() && key_of(*found) == key ? &*found : nullptr;
  }

  Deviations deviations_;
};

}  // namespace viewsan::rt::explore
