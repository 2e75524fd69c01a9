// A search runs executions until one fails, and then looks for a simpler one that fails alike.
#pragma once

#include "explore/schedule/execution.hpp"
#include "explore/search/script.hpp"
#include "explore/steps/plan.hpp"

namespace viewsan::rt::explore {

enum class Purpose : u8 {
  search,
  shrink,   // Only the kind of a failure matters.
  present,  // The execution that is shown, if it fails.
};

class Runner {
 public:
  virtual ~Runner() = default;
  // The chooser is not on the stack, which a forked execution takes over. A runner keeps the report
  // of the last failure that was not for `Purpose::shrink`.
  virtual Record& run(Chooser& chooser, const Limits& limits, Purpose purpose) = 0;
};

enum class Outcome : u8 {
  passed,
  failed,
  overtaken,  // Another job has found a failure.
  delegated,
};

Outcome search(Runner& runner, const Plan& plan, Part part, Progress& progress, bool shrinks);

// `record` is that of the failure.
void shrink(Runner& runner, const Record& record, const Limits& limits);

}  // namespace viewsan::rt::explore
