#include "explore/sessions/table.hpp"

#include "report/symbolizer.hpp"

namespace viewsan::rt::explore {
namespace {

// libstdc++ passes a completed `pthread_once` for each stream that it makes.
bool is_routine(const Step& step) {
  return (step.action == Action::allocate && step.way == 0) ||
         (step.action == Action::initialise && (step.touch & kWrites) == 0);
}

ThreadId thread_of(const Execution& execution, const Step& step) {
  return step.action == Action::timer ? static_cast<ThreadId>(step.value)
                                      : execution.fibers()[step.thread]->id;
}

std::string users_function(const Stack& stack) {
  const Frame* frame = user_frame(stack);
  return frame == nullptr ? "" : frame->function;
}

std::optional<StepNumber> step_before_access(const Execution& execution, const Finding& finding) {
  const bool has_access = finding.kind == Kind::data_race || is_bad_access(finding.kind);
  return has_access ? std::optional(execution.record().taken) : std::nullopt;
}

// A step's own epoch ends with it. For an atomic access this gives its own step.
std::optional<StepNumber> step_before_earlier_access(const Execution& execution,
                                                     const Finding& finding) {
  if (finding.kind != Kind::data_race || !execution.earlier_access) return std::nullopt;
  const rt::Step& access = finding.steps[1];
  const u32 end = execution.earlier_access.epoch() + (access.action.starts_with("Atomic") ? 1 : 0);
  for (StepNumber number = execution.record().taken; number != 0; --number) {
    const Step& step = execution.record().step(number);
    if (step.action != Action::timer && thread_of(execution, step) == access.thread.id &&
        step.epoch < end) {
      return number;
    }
  }
  return std::nullopt;
}

}  // namespace

// A thread runs on from its step until the next step of any thread, so that is where its plain
// accesses and its calls belong.
Table::Table(const Execution& execution, const Finding& finding) {
  const Record& record = execution.record();
  const std::array access_after{step_before_access(execution, finding),
                                step_before_earlier_access(execution, finding)};
  row_of_step_.resize(record.taken + 1);
  auto call = execution.calls.begin();
  for (StepNumber number = 0; number <= record.taken; ++number) {
    if (number != 0 && !is_routine(record.step(number))) {
      rows_.push_back({thread_of(execution, record.step(number)), &record.step(number)});
      row_of_step_[number] = size();
    }
    const auto add_calls = [&](bool only_beginnings) {
      for (; call != execution.calls.end() && call->after == number; ++call) {
        if (only_beginnings && call->returns) break;
        rows_.push_back({.thread = call->thread, .call = &*call});
      }
    };
    for (const Size which : {1, 0}) {
      if (access_after[which] != number) continue;
      add_calls(which == 1);
      const rt::Step& access = finding.steps[which];
      const bool is_step = access.action.starts_with("Atomic") && row_of(number) != 0 &&
                           is_atomic(record.step(number).action);
      if (!is_step) rows_.push_back({.thread = access.thread.id, .access = &access});
      accesses[which] = is_step ? row_of(number) : size();
    }
    add_calls(false);
  }
  find_preemptions(record);
  culprit = early_unlock();
  if (culprit == 0) culprit = worst_preemption(record);
}

RowNumber Table::neighbour(RowNumber number, int direction) const {
  if (number == 0) return 0;
  const ThreadId thread = (*this)[number].thread;
  for (number += direction; number != 0 && number <= size(); number += direction) {
    const Row& row = (*this)[number];
    if (row.thread == thread && row.call == nullptr &&
        (row.step == nullptr || row.step->action != Action::timer)) {
      return number;
    }
  }
  return 0;
}

// A thread that has gone round a loop very often stands back in the usual course. Of those
// switches only one is kept, the last that splits an operation.
void Table::find_preemptions(const Record& record) {
  constexpr Size kMostWeighed = 10'000;
  std::vector<RowNumber> stood_back;
  RowNumber last = 0;
  for (StepNumber number = 1; number <= record.taken; ++number) {
    const Step& step = record.step(number);
    const Step* before = last == 0 ? nullptr : (*this)[last].step;
    if (before != nullptr && before->thread != step.thread && before->action != Action::timer &&
        step.action != Action::timer) {
      if (step.usual != before->thread) {
        if (before->touch != 0) stood_back.push_back(last);
      } else if (preemptions.empty() || preemptions.back().before != last) {
        preemptions.push_back({last, neighbour(last, 1)});
      }
    }
    if (row_of(number) != 0) last = row_of(number);
  }
  const auto splits = [&](const Preemption& each) { return splits_operation(each); };
  if (std::ranges::any_of(preemptions, splits)) return;
  for (Size back = 1; back <= std::min(stood_back.size(), kMostWeighed); ++back) {
    const RowNumber before = stood_back[stood_back.size() - back];
    const Preemption each{before, neighbour(before, 1)};
    if (!splits(each) || (*this)[each.after].step->rounds < kIdleRounds) continue;
    preemptions.insert(std::ranges::upper_bound(preemptions, before, {}, &Preemption::before),
                       each);
    return;
  }
}

// Whether another thread changes an object between two of this one's uses of it that lie at
// different places in the code, and so are not merely two rounds of a loop.
bool Table::splits_operation(const Preemption& preemption) const {
  const auto step_at = [&](RowNumber row) { return row == 0 ? nullptr : (*this)[row].step; };
  const Step* first = step_at(preemption.before);
  const Step* second = step_at(preemption.after);
  if (second == nullptr || first->object.empty() || first->object != second->object) return false;
  if (first->action == Action::unlock) {
    RowNumber row = preemption.before;
    do {
      first = step_at(row = neighbour(row, -1));
    } while (row != 0 && (first == nullptr || first->object != second->object));
  }
  if (first == nullptr || first->stack == second->stack) return false;
  for (RowNumber row = preemption.before + 1; row < preemption.after; ++row) {
    const Step* other = step_at(row);
    if (other != nullptr && other->object == second->object && (other->touch & kWrites) != 0 &&
        other->result == Result::done) {
      return true;
    }
  }
  return false;
}

// One just before a racing access, of a lock that the other access holds; or that both give up
// first, in the function that makes the access.
RowNumber Table::early_unlock() const {
  const auto last_on = [&](RowNumber row, Range lock) -> const Step* {
    while ((row = neighbour(row, -1)) != 0) {
      const Step* step = (*this)[row].step;
      if (step != nullptr && step->object == lock && step->result == Result::done) return step;
    }
    return nullptr;
  };
  for (const Size which : {1, 0}) {
    const RowNumber before = neighbour(accesses[which], -1);
    const Step* unlock = before == 0 ? nullptr : (*this)[before].step;
    if (unlock == nullptr || unlock->action != Action::unlock) continue;
    const Step* other = last_on(accesses[1 - which], unlock->object);
    const rt::Step* access = (*this)[accesses[which]].access;
    if (other == nullptr || access == nullptr) continue;
    if (other->action != Action::unlock ||
        users_function(access->stack) == users_function(symbolize(code_addresses(unlock->stack)))) {
      return before;
    }
  }
  return 0;
}

// Where none splits an operation, a stale read or an early timeout is more to blame than any.
RowNumber Table::worst_preemption(const Record& record) const {
  RowNumber worst = 0;
  for (Size i = preemptions.size(); i-- != 0;) {
    const Preemption& each = preemptions[i];
    if (splits_operation(each)) return each.before;
    if (worst == 0 && (*this)[each.before].step->touch != 0) worst = each.before;
  }
  const auto is_unusual = [](const Step& step) {
    return step.way != 0 || (step.result == Result::timed_out && step.usual != step.thread);
  };
  return std::ranges::any_of(record.steps, is_unusual) ? 0 : worst;
}

}  // namespace viewsan::rt::explore
