// The one place where an execution can go more than one way: the scheduler shows a `Scene`, and a
// `Chooser` picks the thread that takes the next step, and the way that the step goes.
#pragma once

#include "explore/steps/record.hpp"

namespace viewsan::rt::explore {

// A thread that has gone round a loop this often, with nothing changing, stands back.
inline constexpr u32 kIdleRounds = 100;

enum class Standing : u8 {
  blocked,
  optional,  // It waits, but may wake spuriously or be the first to see its time pass.
  idle,
  ready,
};

class Contender {
 public:
  virtual ~Contender() = default;

  // With `after`, only those that read from a store made later than that step.
  virtual Ways ways(std::optional<StepNumber> after = {}) = 0;

  ThreadIndex index = 0;
  u32 count = 0;  // Of the steps that it has taken.
  Standing standing = Standing::ready;

  // About the step that it wants to take.
  Action action = Action::start;
  Range object;
  Touch touch = 0;
  u32 rounds = 0;
  bool has_yielded = false;  // Since it was last here.
};

struct Scene {
  // All who are not blocked, in turn from the thread that took the last step.
  std::span<Contender* const> contenders;
  Contender* usual;
  const Contender* arriving;  // The thread that took the last step.
  Record& record;

  StepNumber next_step() const { return record.taken + 1; }
};

struct Choice {
  Contender* contender;
  std::optional<Way> way{};  // By default the first that is possible.
};

class Chooser {
 public:
  virtual ~Chooser() = default;
  virtual Choice choose(const Scene& scene) = 0;
};

}  // namespace viewsan::rt::explore
