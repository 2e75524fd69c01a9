// Random searches. An execution depends only on the seed and its own number.
//
// `pct` follows "A Randomized Scheduler with Probabilistic Guarantees of Finding Bugs" (Burckhardt,
// Kothari, Musuvathi and Nagarakatte, 2010). `surw` is a `UniformWalk`. The default takes turns
// with these two and the priorities of "Partial Order Aware Concurrency Sampling" (Yuan, Yang and
// Gu, 2018).
#include <bit>
#include <vector>

#include "explore/search/conflicts.hpp"
#include "explore/search/strategy.hpp"
#include "explore/search/uniform_walk.hpp"

namespace viewsan::rt::explore {
namespace {

// A thread that has been round a loop this often is probably waiting for another.
constexpr u32 kPatientRounds = 3;
constexpr u32 kDeepestBug = 4;

class Sampling final : public Strategy, Chooser {
 public:
  Sampling(const Plan& plan, Part part, bool reads_stale)
      : plan_(plan), part_(part), reads_stale_(reads_stale) {}

  // Every part runs the first execution, which tells how long one is.
  Chooser* next() override {
    do {
      ++number_;
    } while (number_ != 0 && !part_.owns(number_));
    if (plan_.runs != 0 && number_ >= plan_.runs) return nullptr;
    begin();
    return this;
  }

  Count learn(Record& record) override {
    if (number_ == 0) {
      length_ = std::ranges::count_if(record.steps, [](const Step& step) {
        return step.touch != 0 && step.rounds < kPatientRounds;
      });
      walk_.profile(record);
    }
    return part_.owns(number_) ? Count::one : Count::none;
  }

 private:
  enum class Turns : u8 { at_random, by_thread, by_step, by_walk };

  struct Rank {
    u64 priority = 0;  // Zero until it is drawn.
    u32 demoted_at = ~0U;
  };

  u64 draw() { return dice_.draw(); }
  u64 below(u64 limit) { return dice_.below(limit); }
  bool once_in(u32 odds) { return dice_.once_in(odds); }
  u32 one_of(std::initializer_list<u32> values) { return values.begin()[below(values.size())]; }
  Way one_of(Ways ways) {
    for (u64 skipped = below(std::popcount(ways)); skipped != 0; --skipped) ways &= ways - 1;
    return first_of(ways);
  }

  Turns turns_for_execution() const {
    constexpr Turns kMixture[] = {Turns::by_thread, Turns::by_walk, Turns::by_step, Turns::by_walk};
    if (plan_.method == Method::automatic) return kMixture[number_ % std::size(kMixture)];
    if (plan_.method == Method::surw) return Turns::by_walk;
    return plan_.method == Method::random ? Turns::at_random : Turns::by_thread;
  }

  // Some bugs need many unusual events, and others need one among many usual ones.
  void begin() {
    dice_ = Dice(Dice(Dice(plan_.seed).draw() + (number_ << 32 | number_ >> 32)).draw());
    turns_ = turns_for_execution();
    const auto rarely = static_cast<u32>(std::max<u64>(length_ / 4, 8));
    stale_odds_ = one_of({1, 2, 2, 4, rarely, 0});
    spurious_odds_ = one_of({4, rarely, 0});
    haste_odds_ = one_of({2, 8, rarely, 0});
    lets_spin_ = once_in(4);
    ranks_.clear();
    lowest_ = kLowestDrawn;
    counted_ = 0;
    change_points_.clear();
    for (u64 left = below(kDeepestBug); left != 0; --left)
      change_points_.push_back(below(length_ + 2));
    if (turns_ == Turns::by_walk) walk_.begin(dice_);
  }

  Rank& rank_of(const Contender& contender) {
    if (ranks_.size() <= contender.index) ranks_.resize(contender.index + 1);
    Rank& rank = ranks_[contender.index];
    if (rank.priority == 0) rank.priority = draw() | kLowestDrawn;
    return rank;
  }

  void demote(const Contender& contender) {
    Rank& rank = rank_of(contender);
    if (std::exchange(rank.demoted_at, contender.count) != contender.count)
      rank.priority = --lowest_;
  }

  // A step that conflicts with the last one gets a new priority.
  void redraw(const Scene& scene) {
    if (scene.record.taken == 0) return;
    const Step& last = scene.record.step(scene.record.taken);
    for (const Contender* each : scene.contenders) {
      if (each == scene.arriving || conflicts(each->object, each->touch, last.object, last.touch) ||
          conflicts(last.object, last.touch, each->object, each->touch)) {
        rank_of(*each).priority = 0;
      }
    }
  }

  void rerank(const Scene& scene) {
    const Contender& arriving = *scene.arriving;
    if (turns_ != Turns::by_thread) return redraw(scene);
    if (scene.contenders.front() != &arriving) return;
    if (arriving.rounds >= kPatientRounds || arriving.action == Action::yield) {
      const bool gives_way = arriving.has_yielded || arriving.action == Action::yield || once_in(4);
      if (gives_way && !lets_spin_) demote(arriving);
    } else if (arriving.touch != 0 && std::ranges::count(change_points_, counted_++) != 0) {
      demote(arriving);
    }
  }

  Contender* choose_thread(const Scene& scene) {
    if (turns_ != Turns::at_random) rerank(scene);
    Contender* best = nullptr;
    u64 highest = 0;
    for (Contender* each : scene.contenders) {
      if (each->standing == Standing::optional) {
        const bool may_time_out = (each->ways() & only(0)) != 0;
        if (once_in(may_time_out ? haste_odds_ : 2 * spurious_odds_)) return each;
      }
      if (each->standing != Standing::ready) continue;
      // Nothing depends on when a step happens that touches nothing.
      if (each->touch == 0 && each->action != Action::yield && each->action != Action::clock &&
          each->action != Action::sleep && each->rounds < kPatientRounds &&
          turns_ >= Turns::by_step) {
        return each;
      }
      if (turns_ == Turns::by_walk && walk_.holds_back(*each)) continue;
      const u64 priority = turns_ == Turns::at_random ? draw() : rank_of(*each).priority;
      if (priority >= highest) best = each;
      highest = std::max(highest, priority);
    }
    // The intended thread may be waiting for one that is held back.
    if (turns_ == Turns::by_walk &&
        (best == nullptr || (best->rounds >= kPatientRounds && best->has_yielded))) {
      if (Contender* released = walk_.give_way(scene, dice_)) return released;
    }
    return best != nullptr ? best : scene.usual;
  }

  std::optional<Way> choose_way(Contender& chosen) {
    if (chosen.standing != Standing::ready || chosen.touch == 0) return {};
    if (chosen.action == Action::cas && once_in(spurious_odds_)) {
      const Ways spurious = chosen.ways() & kSpuriousWays & (reads_stale_ ? ~Ways{0} : only(1));
      if (spurious != 0) return first_of(spurious);
    }
    if (!is_atomic(chosen.action)) return one_of(chosen.ways());
    if (!reads_stale_ || !once_in(stale_odds_ * (1 + (chosen.rounds / kPatientRounds)))) return {};
    const Ways stale = chosen.ways() & ~kSpuriousWays & ~only(0);
    if (stale == 0) return {};
    return once_in(2) ? static_cast<Way>(std::bit_width(stale) - 1) : one_of(stale);
  }

  Choice choose(const Scene& scene) override {
    if (number_ == 0) return {scene.usual};
    if (turns_ == Turns::by_walk) walk_.find_object(scene);
    Contender* chosen = choose_thread(scene);
    if (turns_ == Turns::by_walk) walk_.note_choice(*chosen, dice_);
    return {chosen, choose_way(*chosen)};
  }

  static constexpr u64 kLowestDrawn = u64{1} << 32;

  Plan plan_;
  Part part_;
  bool reads_stale_;
  u64 number_ = ~u64{0};
  u64 length_ = 0;

  Dice dice_;
  UniformWalk walk_;
  Turns turns_ = Turns::at_random;
  u32 stale_odds_ = 0;
  u32 spurious_odds_ = 0;
  u32 haste_odds_ = 0;
  bool lets_spin_ = false;  // So that a thread that spins before it sleeps gets to sleep.
  std::vector<Rank> ranks_;
  u64 lowest_ = 0;
  u64 counted_ = 0;
  std::vector<u64> change_points_;
};

}  // namespace

std::unique_ptr<Strategy> make_sampling(const Plan& plan, Part part, bool reads_stale) {
  return std::make_unique<Sampling>(plan, part, reads_stale);
}

}  // namespace viewsan::rt::explore
