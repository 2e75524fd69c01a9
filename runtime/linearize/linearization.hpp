// Whether a history of calls has an order that respects precedence and that the model accepts.
//
// It is Wing and Gong's depth-first search, with Lowe's memory of the configurations that failed.
// It departs from them in that precedence may be any partial order, and not only one of intervals.
#pragma once

#include <span>

#include "linearize/sequential.hpp"
#include "model/view.hpp"

namespace viewsan::rt {

struct RecordedCall {
  static constexpr u64 kNever = ~u64{0};

  const detail::Call* call = nullptr;
  u32 thread = 0;
  u32 site = 0;
  // Ticks of one clock, which gives each tick once.
  u64 called = 0;
  u64 returned = kNever;
  View seen{};  // By its thread when it began.
  Time end{};   // Its thread's time when it returned. None if no other thread can see that.
  bool is_contended = false;  // Filled in by `linearize`, if the model may ask.

  bool has_returned() const { return returned != kNever; }
};

inline bool precedes(const RecordedCall& first, const RecordedCall& second, Precedence precedence) {
  return first.returned < second.called &&
         (precedence == Precedence::real_time || first.thread == second.thread ||
          (first.end && second.seen.covers(first.end)));
}

using Calls = std::vector<const RecordedCall*>;

struct Linearization {
  Verdict verdict = Verdict::linearizable;
  // For the other verdicts: the part of the history that is to blame, the longest order that works
  // in it, the state after that order, and the first call to return among those left out.
  Calls calls{};
  Calls order{};
  ModelState state{};
  const RecordedCall* misfit = nullptr;
};

// `history` is in the order in which its calls began.
Linearization linearize(std::span<RecordedCall> history, const detail::State& initial,
                        const CheckOptions& options, Budget& budget);

}  // namespace viewsan::rt
