#include "explore/search/branching.hpp"

#include <bit>

#include "explore/search/conflicts.hpp"

namespace viewsan::rt::explore {
namespace {

bool has_history(Action action, Touch touch) { return is_atomic(action) && (touch & kNewest) == 0; }

// A loop that takes locks may well be at work on plain memory, so more of its rounds are searched.
bool is_spinning(const Contender& contender) {
  if (contender.has_yielded) return contender.rounds >= 2;
  return contender.rounds >= (is_atomic(contender.action) ? 4 : 8);
}

Way last_of(Ways ways) { return std::bit_width(ways) - 1; }

}  // namespace

void Branching::begin(std::span<const Branch> path) { path_ = path; }

Way Branching::branch(const Scene& scene, ThreadIndex thread, Ways options, Ways wanted,
                      Way first) {
  Record& record = scene.record;
  if (record.diverged || record.branches.is_full()) return first;
  Branch here{options, wanted, scene.next_step(), thread, first};
  if (record.branches.size() < path_.size()) {
    const Branch& before = path_[record.branches.size()];
    record.diverged =
        before.options != options || before.thread != thread || before.step != here.step;
    if (!record.diverged) here.taken = before.taken;
  }
  return record.branches.add(here).taken;
}

void Reduction::begin(std::span<const Branch> path) {
  Branching::begin(path);
  postponed_.clear();
  seen_ = 0;
  has_been_spurious_ = false;
}

void Reduction::catch_up(const Record& record) {
  for (; seen_ < record.taken && !postponed_.empty(); ++seen_) {
    const Step& step = record.step(seen_ + 1);
    std::erase_if(postponed_, [&](Postponement& each) {
      if (each.thread == step.thread) return true;
      if (!conflicts(each.object, each.touch, step.object, step.touch)) return false;
      each.is_written = (each.touch & (kNewest | kQueues | kEverything)) == 0 &&
                        has_history(step.action, step.touch) && step.object == each.object;
      return !each.is_written;
    });
  }
  seen_ = record.taken;
}

std::vector<Reduction::Postponement>::iterator Reduction::postponement_of(
    const Contender& contender) {
  return std::ranges::find(postponed_, contender.index, &Postponement::thread);
}

Ways Reduction::open_ways(const Scene& scene, Contender& contender) {
  const auto postponement = postponement_of(contender);
  Ways ways = 0;
  if (postponement == postponed_.end() ||
      (postponement->was_waiting && contender.standing == Standing::ready)) {
    ways = contender.ways();
  } else if (postponement->is_written) {
    ways = contender.ways(postponement->after);
  }
  if ((has_been_spurious_ || is_spinning(contender)) && (ways & kSpuriousWays) != 0) {
    scene.record.bounds |= kSpuriousBound;
    ways &= ~kSpuriousWays;
  }
  return ways;
}

// A spinning thread holds on to the store that it has read, so that a loop of limited length runs
// out. Once the thread has stood back it takes any other.
std::optional<Way> Reduction::offer(const Scene& scene, Contender& contender) {
  const bool is_waiting = contender.standing == Standing::optional;
  if (contender.standing == Standing::idle || (is_waiting && is_spinning(contender))) return {};
  Ways ways = open_ways(scene, contender);
  if (ways == 0) return {};
  if (contender.touch == 0) return first_of(ways);
  if (is_spinning(contender)) {
    const bool has_choice = !std::has_single_bit(ways);
    const bool rereads =
        has_history(contender.action, contender.touch) && (contender.touch & kReads) != 0;
    if (has_choice) scene.record.bounds |= kSpinBound;
    if (!rereads || !has_choice) return first_of(ways);
    if (contender.rounds < kIdleRounds) return last_of(ways);
    ways &= ~only(last_of(ways));
  }
  const Ways options = ways | only(kPostpone);
  const Way way = is_waiting ? branch(scene, contender.index, options, options, kPostpone)
                             : branch(scene, contender.index, options, ways, first_of(ways));
  if (way != kPostpone) return way;
  std::erase_if(postponed_,
                [&](const Postponement& each) { return each.thread == contender.index; });
  postponed_.push_back({contender.index, contender.object, contender.touch, scene.record.taken,
                        is_waiting, (ways & ~kSpuriousWays) != 0});
  return {};
}

// What they waited for has not come, so the rest is as on another path. It is still run to its end.
Choice Reduction::when_all_are_postponed(const Scene& scene) {
  for (Contender* each : scene.contenders) {
    const auto postponement = postponement_of(*each);
    const bool is_new = postponement == postponed_.end() || !postponement->could_go;
    if (is_new && each->standing != Standing::idle && (each->ways() & only(0)) != 0)
      return {each, 0};
  }
  scene.record.repeats = true;
  return {scene.usual};
}

Choice Reduction::choose(const Scene& scene) {
  if (scene.record.repeats) return {scene.usual};
  catch_up(scene.record);
  for (Contender* each : scene.contenders) {
    if (const std::optional<Way> way = offer(scene, *each)) {
      has_been_spurious_ = has_been_spurious_ || *way % 2 != 0;
      return {each, way};
    }
  }
  return when_all_are_postponed(scene);
}

void PreemptionBound::begin(std::span<const Branch> path) {
  Branching::begin(path);
  spent_ = 0;
}

Contender& PreemptionBound::choose_thread(const Scene& scene) {
  const Contender& usual = *scene.usual;
  const bool goes_on = &usual == scene.arriving;
  if (goes_on && usual.action == Action::yield) {
    const auto other =
        std::ranges::find(scene.contenders.subspan(1), Standing::ready, &Contender::standing);
    if (other != scene.contenders.subspan(1).end() && is_spinning(usual)) return **other;
  } else if (goes_on && usual.touch == 0) {
    return *scene.usual;
  }
  const auto cost_of = [&](const Contender& each) {
    const bool preempts = goes_on && usual.action != Action::yield;
    return &each != &usual && (preempts || each.standing == Standing::optional) ? 1U : 0U;
  };
  Ways options = 0;
  Way first = 0;
  for (Way place = 0; place < std::min<Size>(scene.contenders.size(), kWayCount); ++place) {
    const Contender& each = *scene.contenders[place];
    if (&each == &usual) {
      first = place;
    } else if (each.standing == Standing::idle || is_spinning(usual) ||
               (is_spinning(each) && each.action == Action::yield)) {
      scene.record.bounds |= kSpinBound;
      continue;
    } else if (spent_ + cost_of(each) > bound_) {
      scene.record.bounds |= kPreemptionBound;
      continue;
    }
    options |= only(place);
  }
  if (std::popcount(options) < 2 || scene.contenders[first] != &usual) return *scene.usual;
  Contender& chosen = *scene.contenders[branch(scene, usual.index, options, options, first)];
  spent_ += cost_of(chosen);
  return chosen;
}

Choice PreemptionBound::choose(const Scene& scene) {
  Contender& chosen = choose_thread(scene);
  Ways ways = chosen.ways();
  if (!reads_stale_ && is_atomic(chosen.action)) ways &= only(0) | only(1);
  if (std::has_single_bit(ways)) return {&chosen};
  if (chosen.action != Action::notify && (spent_ == bound_ || is_spinning(chosen))) {
    scene.record.bounds |= spent_ == bound_ ? kPreemptionBound : kSpinBound;
    return {&chosen};
  }
  const Way way = branch(scene, chosen.index, ways, ways, first_of(ways));
  if (way != first_of(ways) && chosen.action != Action::notify) ++spent_;
  return {&chosen, way};
}

}  // namespace viewsan::rt::explore
