// Runs a scenario on real threads, for the explorer to take through its executions.
#pragma once

#include <pthread.h>

#include <cstdlib>
#include <viewsan/linearizability/scenario.hpp>

#if VIEWSAN_ENABLED
namespace viewsan::detail {

struct Factory {
  void* (*make)();
  void (*destroy)(void* structure);
};

class Execution {
 public:
  static Verdict run(const Planned* plan, std::size_t count, Factory factory, const State& initial,
                     const CheckOptions& options) {
    const Execution execution{viewsan_history_begin(), factory.make()};
    // All is allocated first, so that only the structure's own blocks are reused while it runs.
    Step* const steps = new Step[count];
    Step* const end = steps + count;
    for (std::size_t i = 0; i < count; ++i) {
      steps[i] = {&execution, &plan[i], plan[i].signature->make_call(plan[i].arguments)};
    }
    for (Step* step = steps; step != end; ++step) {
      step->continues =
          step + 1 != end && step->plan->phase == step[1].plan->phase &&
          (step->plan->phase != Phase::during || step->plan->thread == step[1].plan->thread);
    }

    Step* next = steps;
    if (next != end && next->plan->phase == Phase::before) next = run_sequence(next);
    Step* const started = next;
    for (; next != end && next->plan->phase == Phase::during; next = skip_sequence(next)) {
      if (pthread_create(&next->thread, nullptr, run_thread, next) != 0) std::abort();
    }
    for (Step* first = started; first != next; first = skip_sequence(first)) {
      pthread_join(first->thread, nullptr);
    }
    if (next != end) run_sequence(next);

    const Verdict verdict = viewsan_history_check(execution.history_, &initial, &options);
    factory.destroy(execution.structure_);
    viewsan_history_end(execution.history_);
    delete[] steps;
    return verdict;
  }

 private:
  struct Step {
    const Execution* execution;
    const Planned* plan;
    Call* call;
    bool continues = false;  // The same thread makes the next call.
    pthread_t thread{};
  };

  Execution(viewsan_history* history, void* structure) : history_(history), structure_(structure) {}

  static Step* skip_sequence(Step* step) {
    while (step->continues) ++step;
    return step + 1;
  }

  static Step* run_sequence(Step* step) {
    do {
      step->execution->perform(*step->plan, *step->call);
    } while ((step++)->continues);
    return step;
  }

  static void* run_thread(void* first) {
    run_sequence(static_cast<Step*>(first));
    return nullptr;
  }

  void perform(const Planned& plan, Call& call) const {
    if (plan.alone) viewsan_run_alone(1);
    const std::size_t number = viewsan_history_call(history_, &call);
    plan.signature->run(call, structure_);
    viewsan_history_return(history_, number);
    if (plan.alone) viewsan_run_alone(0);
  }

  viewsan_history* history_;
  void* structure_;
};

class Explorer final : public Subject {
 public:
  Explorer(Factory factory, const State& initial, const ScenarioOptions& options)
      : factory_(factory), initial_(initial), options_(options) {}

  const char* explore(const Planned* calls, std::size_t count, unsigned effort,
                      bool quiet) override {
    ExploreOptions options = options_.explore;
    options.runs *= effort;
    if (is_sequential(calls, count) && options.strategy != Strategy::exhaustive) {
      options.runs = (options.runs + kSequentialSaving - 1) / kSequentialSaving;
    }
    options.quiet |= quiet;
    bool undecided = false;
    const Exploration exploration = viewsan::explore(
        [&] {
          // One is enough: each would use up the budget again.
          if (undecided) return;
          undecided = Execution::run(calls, count, factory_, initial_, options_.check) ==
                      Verdict::undecided;
        },
        options);
    result.executions += exploration.executions;
    result.failure = undecided ? kUndecided : exploration.failure.c_str();
    result.token = exploration.token;
    result.scenario.clear();
    if (!result.passed()) viewsan_scenarios_show(calls, count, this);
    return result.failure.c_str();
  }

  bool is_quiet() const override { return options_.explore.quiet; }
  void failed_in(const char* scenario) override { result.scenario = scenario; }

  ScenarioResult result;

 private:
  // With one thread little varies: spurious failures, and which addresses are used again.
  static constexpr std::uint64_t kSequentialSaving = 20;

  static bool is_sequential(const Planned* calls, std::size_t count) {
    for (std::size_t i = 1; i < count; ++i) {
      const bool are_concurrent = calls[i - 1].phase == Phase::during &&
                                  calls[i].phase == Phase::during &&
                                  calls[i - 1].thread != calls[i].thread;
      if (are_concurrent) return false;
    }
    return true;
  }

  Factory factory_;
  const State& initial_;
  const ScenarioOptions& options_;
};

}  // namespace viewsan::detail
#endif
