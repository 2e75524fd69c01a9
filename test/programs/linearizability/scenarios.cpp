// Scenarios are made up, explored and shrunk.
// case: clean leaks=strict
// case: not-linearizable here env:RUN=report
// expect: shrinks to 2 calls on 2 threads:\n  \{\.threads = \{(\{\}, )?\{add\(\)\}, (\{\}, )?\{add\(\)\}\}\}
// expect: \[1\] add\(\) -> 0
// expect: \[!\] add\(\) -> 0 +<- fits nowhere
// expect: After \[1\], the model's add\(\) gives 1\.
// case: clean env:RUN=undecided
// expect: linearizability is undecided
// case: clean exit=1 env:RUN=no_operation
// expect: cannot check the specification: it has no operation
// case: clean exit=1 env:RUN=thread_out_of_range
// expect: 'add' is kept to thread 3, and the threads are 0 to 2
// case: clean exit=1 env:RUN=wrong_thread
// expect: 'add' is kept to thread 0, and the scenario calls it on thread 1
// case: clean exit=1 env:RUN=always_waits
// expect: every scenario that was tried may wait for ever
#include <algorithm>
#include <atomic>
#include <mutex>
#include <viewsan/linearizability.hpp>

#include "../support/scenario.h"

using enum std::memory_order;
using Model = viewsan::models::Register<int>;

struct Counter {
  int add() { return value.fetch_add(1, relaxed); }
  int add_in_two_steps() {
    const int old = value.load();
    value.store(old + 1);
    return old;
  }
  int add_under_lock() {
    const std::lock_guard guard(mutex);
    return add_in_two_steps();
  }
  int add_up_to_three() { return std::min(add(), 2); }
  int load() { return value.load(relaxed); }

  std::atomic<int> value = 0;
  std::mutex mutex;
};

struct Counting : viewsan::Specification<Counter, Model> {
  explicit Counting(int (Counter::*actual)())
      : add(operation("add", actual, [](Model& model) { return model.fetch_add(1); })) {}  // HERE

  viewsan::Operation<0> add;
  viewsan::Operation<0> load = operation("load", &Counter::load, &Model::load);
};

static viewsan::ScenarioOptions quiet(std::uint64_t seed = 1) {
  return {.scenarios = 20, .explore = {.runs = 100, .seed = seed, .quiet = true}};
}

static int calls_in(const std::string& scenario) { return std::ranges::count(scenario, '('); }

SCENARIO(a_correct_structure_passes_every_scenario) {
  const viewsan::ScenarioResult result = Counting(&Counter::add).check(quiet());
  CHECK(result.passed() && result.scenarios == 20 && result.executions > 100);
}

SCENARIO(every_seed_shrinks_to_the_fewest_calls) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    const auto lost = Counting(&Counter::add_in_two_steps).check(quiet(seed));
    CHECK(lost.failure == "not-linearizable" && calls_in(lost.scenario) == 2);
    const auto capped = Counting(&Counter::add_up_to_three).check(quiet(seed));
    CHECK(capped.failure == "not-linearizable" && calls_in(capped.scenario) == 4);
    CHECK(capped.scenario.find("threads") == std::string::npos);
  }
}

SCENARIO(a_single_writer_needs_no_atomic_step) {
  const Counting counter(&Counter::add_in_two_steps);
  counter.add.on_thread(1);
  CHECK(counter.check(quiet()).passed());
}

SCENARIO(a_stale_load_fails_only_by_real_time) {
  const Counting counter(&Counter::add);
  const viewsan::Scenario scenario{.threads = {{counter.add()}, {counter.load()}}};
  CHECK(counter.check_scenario(scenario).passed());
  CHECK(counter.check_scenario(scenario, {.quiet = true}, {viewsan::Precedence::real_time})
            .failure == "not-linearizable");
}

SCENARIO(a_token_replays_the_failure) {
  const Counting counter(&Counter::add_in_two_steps);
  const viewsan::Scenario scenario{.threads = {{counter.add()}, {counter.add()}}};
  const auto found = counter.check_scenario(scenario, {.quiet = true});
  const auto again = counter.check_scenario(scenario, {.replay = found.token, .quiet = true});
  CHECK(again.failure == "not-linearizable" && again.executions == 1);
}

SCENARIO(a_lock_is_not_obstruction_free) {
  const Counting locked(&Counter::add_under_lock), lock_free(&Counter::add);
  CHECK(locked.check(quiet()).passed());
  locked.add.obstruction_free();
  lock_free.add.obstruction_free();
  const auto stuck = locked.check(quiet());
  CHECK(stuck.failure == "livelock" && calls_in(stuck.scenario) == 3);
  CHECK(stuck.scenario.find("alone(add())") != std::string::npos);
  CHECK(lock_free.check(quiet()).passed());
}

ALONE(report) { CHECK(!Counting(&Counter::add_in_two_steps).check().passed()); }

ALONE(undecided) { CHECK(Counting(&Counter::add).check({.check = {.steps = 2}}).failure == "undecided"); }

ALONE(no_operation) { (void)viewsan::Specification<Counter, Model>().check(); }

ALONE(thread_out_of_range) {
  const Counting counter(&Counter::add);
  counter.add.on_thread(3);
  (void)counter.check();
}

ALONE(wrong_thread) {
  const Counting counter(&Counter::add);
  (void)counter.check_scenario({.threads = {{}, {counter.add.on_thread(0)()}}});
}

ALONE(always_waits) {
  viewsan::Specification<Counter, Model> counter;
  counter.operation("wait", &Counter::load, [](Model&, viewsan::Choice& choice) { choice.block(); });
  (void)counter.check();
}
