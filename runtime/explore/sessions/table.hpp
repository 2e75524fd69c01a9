// The rows that tell of a failed execution, and which of them matter.
#pragma once

#include "explore/schedule/execution.hpp"

namespace viewsan::rt::explore {

using RowNumber = u32;  // From 1. Zero is none.

// A step, or something that a thread did between two steps.
struct Row {
  ThreadId thread;
  const Step* step = nullptr;
  const CallMark* call = nullptr;
  const rt::Step* access = nullptr;  // One of the finding's own.
};

// The choice of another thread while one could have gone on.
struct Preemption {
  RowNumber before;  // The last row of the thread that had to wait.
  RowNumber after;   // Its next, if it has one.
};

class Table {
 public:
  Table(const Execution& execution, const Finding& finding);

  RowNumber size() const { return rows_.size(); }
  const Row& operator[](RowNumber number) const { return rows_[number - 1]; }
  RowNumber row_of(StepNumber step) const { return row_of_step_[step]; }
  // The same thread's nearest row in a direction of 1 or -1.
  RowNumber neighbour(RowNumber number, int direction) const;

  std::vector<Preemption> preemptions;
  // The rows of a race's two accesses, the later first, or of one bad access.
  std::array<RowNumber, 2> accesses{};
  // The preemption's `before`, or the unlock, that is most likely the program's mistake.
  RowNumber culprit = 0;

 private:
  void find_preemptions(const Record& record);
  bool splits_operation(const Preemption& preemption) const;
  RowNumber early_unlock() const;
  RowNumber worst_preemption(const Record& record) const;

  std::vector<Row> rows_;
  std::vector<RowNumber> row_of_step_;
};

// In order. With the gaps between them, they fit on a screen.
std::vector<RowNumber> rows_that_matter(const Table& table, const Execution& execution,
                                        const Finding& finding);

}  // namespace viewsan::rt::explore
