// The choosers of exhaustive searches. Each logs the points where it had a choice, follows a given
// path through the first of them, and then takes first options.
#pragma once

#include <vector>

#include "explore/steps/choice.hpp"

namespace viewsan::rt::explore {

// The option of letting a conflicting step of another thread come first.
inline constexpr Way kPostpone = 63;

class Branching : public Chooser {
 public:
  virtual void begin(std::span<const Branch> path);

 protected:
  Way branch(const Scene& scene, ThreadIndex thread, Ways options, Ways wanted, Way first);

 private:
  std::span<const Branch> path_;
};

// Dynamic partial-order reduction by what each step reads. Threads run in a fixed order. A step
// takes one of the stores that exist, or is postponed until another is made. So each pair of a
// reads-from relation and a modification order has one path.
class Reduction final : public Branching {
 public:
  void begin(std::span<const Branch> path) override;
  Choice choose(const Scene& scene) override;

 private:
  struct Postponement {
    ThreadIndex thread;
    Range object;
    Touch touch;
    StepNumber after;
    bool was_waiting;
    bool could_go;
    bool is_written = false;  // By an atomic, since.
  };

  void catch_up(const Record& record);
  std::vector<Postponement>::iterator postponement_of(const Contender& contender);
  Ways open_ways(const Scene& scene, Contender& contender);
  std::optional<Way> offer(const Scene& scene, Contender& contender);
  Choice when_all_are_postponed(const Scene& scene);

  std::vector<Postponement> postponed_;
  StepNumber seen_ = 0;
  bool has_been_spurious_ = false;
};

// Tries every schedule with at most so many preemptions. A stale read, an early timeout, a spurious
// failure and a reused address each count as one.
class PreemptionBound final : public Branching {
 public:
  PreemptionBound(u32 bound, bool reads_stale) : bound_(bound), reads_stale_(reads_stale) {}

  void begin(std::span<const Branch> path) override;
  Choice choose(const Scene& scene) override;

 private:
  Contender& choose_thread(const Scene& scene);

  u32 bound_;
  bool reads_stale_;
  u32 spent_ = 0;
};

}  // namespace viewsan::rt::explore
