// Which steps of different threads would do something else in the other order.
#pragma once

#include <vector>

#include "explore/steps/record.hpp"

namespace viewsan::rt::explore {

// A load that can choose its store loses nothing by coming after one, and a store can take any
// place in its history. So for those only a read before a write is a conflict.
inline bool conflicts(Range first, Touch first_touch, Range second, Touch second_touch) {
  if (first_touch == 0 || second_touch == 0) return false;
  if (((first_touch | second_touch) & kEverything) != 0) return true;
  if (first.begin >= second.end || second.begin >= first.end) return false;
  return (first_touch & second_touch & kQueues) != 0 ||
         ((first_touch & kReads) != 0 && (second_touch & kWrites) != 0) ||
         ((first_touch & kWrites) != 0 && (second_touch & kNewest) != 0);
}

// Finds the steps that a later, conflicting one could have preceded.
class Overtaking {
 public:
  // Indexed by the step's number.
  const std::vector<bool>& find(const Record& record);

 private:
  // One thread's steps on the objects of one neighbourhood.
  struct Lane {
    Address neighbourhood;
    ThreadIndex thread;
    std::vector<StepNumber> open;  // Not yet known to be overtaken.
    StepNumber last_write;
  };

  std::span<StepNumber> past_of(StepNumber step);
  void learn(StepNumber step, StepNumber earlier);
  StepNumber overtake(const Record& record, StepNumber number);
  void file(const Step& step, StepNumber number);

  Size threads_ = 0;
  std::vector<StepNumber> pasts_;  // For each step, each thread's last that it depends on.
  std::vector<StepNumber> latest_;
  std::vector<Lane> lanes_;  // By neighbourhood.
  std::vector<bool> overtaken_;
};

}  // namespace viewsan::rt::explore
