// Histories of calls that the program records, and the verdict on them. The program's model runs
// in the midst of these functions, so they must be called outside a section.
#pragma once

#include <deque>

#include "base/lock.hpp"
#include "linearize/linearization.hpp"
#include "threads/call_stack.hpp"

namespace viewsan::rt {

class History {
 public:
  History() = default;
  History(const History&) = delete;
  ~History();

  Size called(const detail::Call* call, Origin origin);
  void returned(Size call);
  Verdict check(const detail::State& initial, const CheckOptions& options, Origin origin);

 private:
  std::vector<RecordedCall> calls_so_far();

  Lock lock_;
  std::deque<RecordedCall> calls_;
  u64 clock_ = 0;
};

}  // namespace viewsan::rt
