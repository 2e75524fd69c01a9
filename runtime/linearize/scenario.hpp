// Scenarios: making them up, making them smaller, and telling those that may block for ever.
#pragma once

#include <random>
#include <span>

#include "linearize/sequential.hpp"

namespace viewsan::rt {

using Plan = std::vector<detail::Planned>;
using Signatures = std::span<const detail::Signature* const>;

// As a `viewsan::Scenario` is written.
std::string plan_text(const Plan& plan);
Size thread_count(const Plan& plan);

// Whether the model itself can come to a state in which every call that is next blocks. A deadlock
// of such a scenario would be no fault of the structure.
bool may_block_for_ever(const Plan& plan, const detail::State& initial);

// The scenarios with fewer calls, fewer threads or fewer concurrent calls, the likeliest first.
std::vector<Plan> smaller_than(const Plan& plan);

class PlanMaker {
 public:
  PlanMaker(Signatures signatures, const detail::Shape& shape)
      : signatures_(signatures), shape_(shape), engine_(shape.seed) {}

  Plan make();
  // Lets one call that should be obstruction-free run alone. False if the plan has none.
  bool isolate_one(Plan& plan);

 private:
  // Unlike the standard distributions, this is the same with every library.
  int between(int least, int most);
  void add_call(Plan& plan, detail::Phase phase, int thread);

  Signatures signatures_;
  detail::Shape shape_;
  std::mt19937_64 engine_;
  int last_distinct_ = 0;
};

}  // namespace viewsan::rt
