// SURW, the selectively uniform random walk (ASPLOS 2025). One execution counts each thread's steps
// on each shared object. A later one picks an object, and draws the thread that is to touch it next
// in proportion to the steps that each has left, which makes all orders of those steps equally
// likely. Until that thread has had its turn, the others stop short of the object.
#pragma once

#include <vector>

#include "explore/search/dice.hpp"
#include "explore/steps/choice.hpp"

namespace viewsan::rt::explore {

class UniformWalk {
 public:
  void profile(const Record& record);
  void begin(Dice& dice);
  // Addresses may differ between executions, so the object is also known by who first uses it when.
  void find_object(const Scene& scene);

  // Whether the thread has to let another go to the object first.
  bool holds_back(const Contender& contender) const {
    return concerns(contender) && contender.index != intended_;
  }
  // When the intended thread cannot get there: draws one of those that were held back.
  Contender* give_way(const Scene& scene, Dice& dice) const;
  void note_choice(const Contender& chosen, Dice& dice);

 private:
  static constexpr Address kAllObjects = 0;
  static constexpr Address kNotFoundYet = ~Address{0};

  struct FirstUse {
    ThreadIndex thread;
    u32 count;
    Action action;
  };

  struct Object {
    Address address;
    std::vector<u32> steps;  // By thread.
    u64 total;
    std::vector<FirstUse> first_uses{};
  };

  bool concerns(const Contender& contender) const;
  u64 left_to(ThreadIndex thread) const { return thread < left_.size() ? left_[thread] : 0; }
  void intend(Dice& dice);

  std::vector<Object> shared_;  // The sum of them all comes first.
  const Object* object_ = nullptr;
  Address chosen_ = kAllObjects;
  std::vector<u32> left_;
  u64 total_left_ = 0;
  ThreadIndex intended_ = 0;
};

}  // namespace viewsan::rt::explore
