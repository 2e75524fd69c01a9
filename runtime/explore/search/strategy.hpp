// A strategy hands out the executions of a search, one after another.
#pragma once

#include <memory>

#include "explore/steps/choice.hpp"
#include "explore/steps/plan.hpp"

namespace viewsan::rt::explore {

class Strategy {
 public:
  enum class Count : u8 {
    one,
    none,        // It repeats another, or belongs to another part of the search.
    start_over,  // The program went another way under the same choices.
  };

  virtual ~Strategy() = default;
  // Null at the end of the search.
  virtual Chooser* next() = 0;
  virtual Count learn(Record& record) = 0;
};

// Under Cosmo atomics are sequentially consistent, so another schedule does what a stale read does.
std::unique_ptr<Strategy> make_sampling(const Plan& plan, Part part, bool reads_stale);
std::unique_ptr<Strategy> make_exhaustive(const Plan& plan, Part part, bool reads_stale);

}  // namespace viewsan::rt::explore
