#include "linearize/scenario.hpp"

#include <fmt/format.h>

#include <set>

namespace viewsan::rt {
namespace {

using detail::Domain;
using detail::Phase;
using detail::Planned;

bool may_run_on(const detail::Signature& signature, int thread) {
  return signature.thread == detail::kAnyThread || signature.thread == thread;
}

bool runs_during(const Planned& call, int thread) {
  return call.phase == Phase::during && call.thread == thread;
}

std::set<int> threads_of(const Plan& plan) {
  std::set<int> threads;
  for (const Planned& call : plan) {
    if (call.phase == Phase::during) threads.insert(call.thread);
  }
  return threads;
}

template <class Filter>
std::string list_text(const Plan& plan, Filter filter) {
  std::vector<std::string> calls;
  for (const Planned& call : plan) {
    if (!filter(call)) continue;
    const std::string text =
        fmt::format("{}({})", call.signature->name,
                    fmt::join(call.arguments, call.arguments + call.signature->arity, ", "));
    calls.push_back(call.alone ? "alone(" + text + ")" : text);
  }
  return fmt::format("{{{}}}", fmt::join(calls, ", "));
}

// The first lane runs before the others, and the last one after them.
class BlockingSearch {
 public:
  explicit BlockingSearch(const Plan& plan) {
    const std::set<int> threads = threads_of(plan);
    lanes_.resize(threads.size() + 2);
    for (const Planned& call : plan) {
      const Size during = 1 + std::distance(threads.begin(), threads.find(call.thread));
      const Size lane = call.phase == Phase::before   ? 0
                        : call.phase == Phase::during ? during
                                                      : lanes_.size() - 1;
      lanes_[lane].emplace_back(call.signature->make_call(call.arguments));
    }
    progress_.resize(lanes_.size());
  }

  // When there are too many states to see, any call that had to wait is taken as a risk.
  bool gets_stuck(const ModelState& state) {
    if (budget_.exhausted()) return has_waited_;
    if (seen_.contains(progress_, *state, budget_)) return false;
    seen_.insert(progress_, state);
    bool has_call = false;
    bool can_move = false;
    for (Size lane = 0; lane < lanes_.size(); ++lane) {
      if (progress_[lane] == lanes_[lane].size()) continue;
      if (has_call && lane == lanes_.size() - 1) break;
      has_call = true;
      const bool is_contended = lane != 0 && lane != lanes_.size() - 1;
      const auto outcomes = outcomes_of(*lanes_[lane][progress_[lane]],
                                        {.is_contended = is_contended}, state, budget_);
      if (budget_.exhausted()) return has_waited_;
      can_move |= !outcomes.empty();
      has_waited_ |= outcomes.empty();
      ++progress_[lane];
      for (const ModelState& next : outcomes) {
        if (gets_stuck(next)) return true;
      }
      --progress_[lane];
      if (lane == 0) break;
    }
    return has_call && !can_move;
  }

 private:
  static constexpr u64 kMostSteps = 20'000;

  std::vector<std::vector<std::unique_ptr<detail::Call>>> lanes_;
  Configurations::Progress progress_;
  Configurations seen_;
  Budget budget_{kMostSteps};
  bool has_waited_ = false;
};

Plan without(Plan plan, Size index) {
  plan.erase(plan.begin() + index);
  return plan;
}

// Stable. libstdc++ 12's `stable_sort` uses a function that it has deprecated.
Plan sorted(const Plan& plan) {
  const auto lane = [](const Planned& call) {
    return std::pair(call.phase, call.phase == Phase::during ? call.thread : 0);
  };
  Plan result;
  for (const Planned& call : plan) {
    result.insert(std::ranges::upper_bound(result, lane(call), {}, lane), call);
  }
  return result;
}

void set_thread(Planned& call, int thread) {
  call.thread = thread;
  for (Size i = 0; i < call.signature->arity; ++i) {
    if (call.signature->domains[i].type == Domain::Type::thread) call.arguments[i] = thread;
  }
}

void add_merges(const Plan& plan, std::vector<Plan>& plans) {
  for (const int from : threads_of(plan)) {
    for (const int into : threads_of(plan)) {
      Plan merged = plan;
      bool allowed = from != into;
      for (Planned& call : merged) {
        if (!runs_during(call, from)) continue;
        allowed &= may_run_on(*call.signature, into);
        set_thread(call, into);
      }
      if (allowed) plans.push_back(sorted(merged));
    }
  }
}

// A thread's first call may run before the threads start, and its last one after they end.
void add_moves(const Plan& plan, std::vector<Plan>& plans) {
  for (Size i = 0; i < plan.size(); ++i) {
    if (plan[i].phase != Phase::during) continue;
    const auto move_to = [&](Phase phase) {
      Plan moved = plan;
      moved[i].phase = phase;
      plans.push_back(sorted(moved));
    };
    if (i == 0 || !runs_during(plan[i - 1], plan[i].thread)) move_to(Phase::before);
    if (i + 1 == plan.size() || !runs_during(plan[i + 1], plan[i].thread)) move_to(Phase::after);
  }
}

}  // namespace

std::string plan_text(const Plan& plan) {
  std::vector<std::string> parts;
  const auto add_phase = [&](std::string_view name, Phase phase) {
    const std::string calls = list_text(plan, [&](auto& call) { return call.phase == phase; });
    if (calls != "{}") parts.push_back(fmt::format(".{} = {}", name, calls));
  };
  add_phase("before", Phase::before);
  if (const std::set<int> used = threads_of(plan); !used.empty()) {
    std::vector<std::string> threads;
    for (int thread = 0; thread <= *used.rbegin(); ++thread) {
      threads.push_back(list_text(plan, [&](auto& call) { return runs_during(call, thread); }));
    }
    parts.push_back(fmt::format(".threads = {{{}}}", fmt::join(threads, ", ")));
  }
  add_phase("after", Phase::after);
  return fmt::format("{{{}}}", fmt::join(parts, ", "));
}

Size thread_count(const Plan& plan) { return std::max<Size>(threads_of(plan).size(), 1); }

bool may_block_for_ever(const Plan& plan, const detail::State& initial) {
  return std::ranges::any_of(plan, [](const Planned& call) { return call.signature->chooses; }) &&
         BlockingSearch(plan).gets_stuck(ModelState(initial.copy()));
}

std::vector<Plan> smaller_than(const Plan& plan) {
  std::vector<Plan> plans;
  for (const int thread : threads_of(plan)) {
    std::erase_if(plans.emplace_back(plan), [&](auto& call) { return runs_during(call, thread); });
  }
  for (Size i = plan.size(); i-- > 0;) plans.push_back(without(plan, i));
  add_merges(plan, plans);
  add_moves(plan, plans);
  // Calls often cancel out, as a push and a pop do, and neither can go without the other.
  for (Size i = plan.size(); i-- > 0;) {
    for (Size j = 0; j < i; ++j) plans.push_back(without(without(plan, i), j));
  }
  return plans;
}

int PlanMaker::between(int least, int most) {
  const auto span = static_cast<u64>(std::int64_t{most} - least + 1);
  return static_cast<int>(least + static_cast<std::int64_t>(engine_() % span));
}

// Outside the concurrent phase, the one thread that runs stands in for any other. At the end it
// calls only what has a result, since nothing would show the effect of the rest.
void PlanMaker::add_call(Plan& plan, Phase phase, int thread) {
  std::vector<const detail::Signature*> allowed;
  for (const detail::Signature* signature : signatures_) {
    if (phase == Phase::during ? may_run_on(*signature, thread)
                               : phase == Phase::before || signature->answers) {
      allowed.push_back(signature);
    }
  }
  if (allowed.empty()) return;
  Planned call{.signature = allowed[between(0, static_cast<int>(allowed.size()) - 1)]};
  call.phase = phase;
  for (Size i = 0; i < call.signature->arity; ++i) {
    const Domain& domain = call.signature->domains[i];
    call.arguments[i] = domain.type == Domain::Type::distinct ? ++last_distinct_
                                                              : between(domain.least, domain.most);
  }
  set_thread(call, may_run_on(*call.signature, thread) ? thread : call.signature->thread);
  plan.push_back(call);
}

Plan PlanMaker::make() {
  Plan plan;
  last_distinct_ = 0;
  int fewest = std::min(shape_.threads, 2);
  for (const detail::Signature* each : signatures_) fewest = std::max(fewest, each->thread + 1);
  const int threads = between(fewest, shape_.threads);
  for (int left = between(0, shape_.before); left > 0; --left) {
    add_call(plan, Phase::before, between(0, threads - 1));
  }
  for (int thread = 0; thread < threads; ++thread) {
    for (int left = between(1, shape_.calls); left > 0; --left) {
      add_call(plan, Phase::during, thread);
    }
  }
  // These cost next to nothing, and are what shows an element that was lost.
  for (int left = shape_.after - between(0, shape_.after) * between(0, 1); left > 0; --left) {
    add_call(plan, Phase::after, between(0, threads - 1));
  }
  return plan;
}

bool PlanMaker::isolate_one(Plan& plan) {
  std::vector<Planned*> calls;
  for (Planned& call : plan) {
    if (call.phase == Phase::during && call.signature->runs_alone) calls.push_back(&call);
  }
  if (calls.empty()) return false;
  calls[between(0, static_cast<int>(calls.size()) - 1)]->alone = true;
  return true;
}

}  // namespace viewsan::rt
