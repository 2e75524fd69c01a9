// Steps of a user's sequential model, and a set of the places that a search over them has been.
#pragma once

#include <memory>
#include <string>
#include <unordered_map>
#include <vector>
#include <viewsan/linearizability/bridge.hpp>

#include "base/types.hpp"

namespace viewsan::rt {

using ModelState = std::shared_ptr<detail::State>;

// Counts a search's steps, and now and then asks whether it has used up anything else.
class Budget {
 public:
  explicit Budget(u64 most_steps = 0) : most_steps_(most_steps) {}
  virtual ~Budget() = default;

  void spend() {
    ++steps_;
    exhausted_ |= steps_ == most_steps_ || (steps_ % kStepsBetweenLooks == 0 && has_run_out());
  }
  bool exhausted() const { return exhausted_; }
  u64 steps() const { return steps_; }

 private:
  static constexpr u64 kStepsBetweenLooks = 256;

  virtual bool has_run_out() { return false; }

  u64 most_steps_;
  u64 steps_ = 0;
  bool exhausted_ = false;
};

struct Circumstances {
  bool has_returned = false;
  bool is_contended = false;
};

// The states in which the call can leave the model. If it has returned, only those that go with
// its result. The list is cut short when the budget runs out.
std::vector<ModelState> outcomes_of(const detail::Call& call, Circumstances circumstances,
                                    const ModelState& state, Budget& budget);

// The first few results that the model allows. None if the call would block.
std::vector<std::string> predictions_for(const detail::Call& call, bool is_contended,
                                         const detail::State& state);

// As in "pop() -> 2".
std::string call_text(const detail::Call& call, bool returned);

// A configuration is a state, and how many calls of each thread led to it.
class Configurations {
 public:
  using Progress = std::vector<u32>;

  // Both do nothing for a model that has no `==`.
  bool contains(const Progress& progress, const detail::State& state, Budget& budget) const;
  void insert(const Progress& progress, ModelState state);

 private:
  std::unordered_multimap<u64, std::pair<Progress, ModelState>> entries_;
};

}  // namespace viewsan::rt
