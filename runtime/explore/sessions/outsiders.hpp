// The threads that an exploration of a function does not schedule: those that were there before,
// and those that an earlier execution left behind, which no longer run at all. A function that
// waits for one would be blamed for a deadlock or a timeout, so such a failure is refused instead.
#pragma once

#include <set>

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

// All its calls are made inside a section.
class Outsiders {
 public:
  // `stand_still` says that they are those of an outer execution.
  Outsiders(Thread& host, bool stand_still);

  bool exist() const { return !threads_.empty(); }
  void note_leftovers(const Execution& execution);
  // Ends the run if one of them may be why the execution fails.
  void refuse_if_involved(const Finding& finding);

 private:
  struct Outsider {
    ThreadId id;
    Time time;  // When the exploration began.
  };

  std::optional<ThreadId> find_partner() const;

  std::vector<Outsider> threads_;
  Time start_;
  bool stand_still_;
  bool has_waited_ = false;
  std::set<Address> awaited_by_leftovers_;
};

}  // namespace viewsan::rt::explore
