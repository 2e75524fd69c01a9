// A search runs executions until one fails, and then looks for a simpler one that fails alike.
#pragma once

#include "explore/schedule/execution.hpp"
#include "explore/search/script.hpp"
#include "explore/steps/plan.hpp"

namespace viewsan::rt::explore {

enum class Purpose : u8 {
  search,
  shrink,   // Only the kind and the identity of a failure matter.
  present,  // The execution that is shown, if it fails.
};

class Runner {
 public:
  virtual ~Runner() = default;
  // The chooser is not on the stack, which a forked execution takes over. A runner keeps the report
  // of the last failure that was not for `Purpose::shrink`.
  virtual Record& run(Chooser& chooser, const Limits& limits, Purpose purpose) = 0;
  // That failure is a new one, and as simple as it is going to be.
  virtual void show_failure() = 0;
};

void search(Runner& runner, const Plan& plan, Part part, Progress& progress, bool shrinks);

bool is_out_of_time(const Progress& progress);

// Returns the fewest deviations that it finds to fail like the execution of `record`: with its
// kind, or where failures are told apart with its identity.
Deviations shrink(Runner& runner, const Record& record, const Limits& limits,
                  const Progress& progress, bool keeps_identity);

}  // namespace viewsan::rt::explore
