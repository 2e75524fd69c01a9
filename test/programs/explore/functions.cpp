// Calls of `viewsan::explore` that cannot simply be searched: too long, with threads from outside,
// or in a program that is itself explored.
// case: crash full env:RUN=long_execution_is_finished
// case: clean full env:RUN=endless_work_does_not_pass
// expect: 3 of 3 executions did not end within 4000000 steps
// case: clean env:RUN=asked_limit_is_counted
// expect: functions.cpp:\d+: 5 of 5 executions did not end within 10 steps
// case: clean exit=1 env:RUN=older_pool_is_refused
// expect: works with T1 \(started outside it, at \S*functions.cpp:\d+\)
// case: clean exit=1 env:RUN=lazy_pool_is_refused leaks=off
// expect: a thread that an earlier execution started and left behind
// case: crash env:RUN=idle_pool_hides_nothing
// case: clean explore runs=50 env:RUN=ordinary_test_is_explored_too
// expect: 50 executions
// case: crash explore env:RUN=ordinary_test_is_explored_too env:BROKEN=1
// case: crash explore env:RUN=explored_test_is_searched
// case: clean explore runs=20 env:RUN=effects_of_a_search_are_there
#include "../support/scenario.h"

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <viewsan/explore.hpp>

static int add_twice(bool loses, int rounds = 1) {
  std::atomic<int> count = 0;
  const auto add = [&] {
    for (int i = 0; i < rounds; ++i) loses ? count = count + 1 : ++count;
  };
  std::thread other(add);
  add();
  other.join();
  return count;
}

ALONE(long_execution_is_finished) {
  viewsan::explore([] { CHECK(add_twice(false, 600'000) == 0); });
}

ALONE(endless_work_does_not_pass) {
  CHECK(viewsan::explore([] { add_twice(false, 1'000'000'000); }).failure == "unfinished");
}

ALONE(asked_limit_is_counted) {
  const auto result = viewsan::explore([] { add_twice(false, 100); }, {.runs = 5, .steps = 10});
  CHECK(result.passed() && result.cut == 5);
}

class Pool {
 public:
  ~Pool() {
    change(State::closed);
    worker_.join();
  }

  void run_task() {
    change(State::busy);
    std::unique_lock guard(mutex_);
    changed_.wait(guard, [&] { return state_ == State::idle; });
  }

 private:
  enum class State { idle, busy, closed };

  void change(State state) {
    const std::lock_guard guard(mutex_);
    state_ = state;
    changed_.notify_all();
  }

  void work() {
    for (std::unique_lock guard(mutex_);; state_ = State::idle, changed_.notify_all()) {
      changed_.wait(guard, [&] { return state_ != State::idle; });
      if (state_ == State::closed) return;
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  State state_ = State::idle;
  std::thread worker_{[this] { work(); }};
};

ALONE(older_pool_is_refused) {
  Pool pool;
  viewsan::explore([&] { pool.run_task(); });
}

ALONE(lazy_pool_is_refused) {
  viewsan::explore([] {
    static Pool* const pool = new Pool;
    pool->run_task();
  });
}

ALONE(idle_pool_hides_nothing) {
  Pool pool;
  pool.run_task();
  viewsan::explore([] { CHECK(add_twice(true) == 2); });
}

ALONE(ordinary_test_is_explored_too) {
  CHECK(viewsan::explore([] { CHECK(add_twice(false) == 2); }, {.runs = 100}).passed());
  CHECK(add_twice(broken) == 2);
}

ALONE(explored_test_is_searched) {
  add_twice(false);
  viewsan::explore([] { CHECK(add_twice(true) == 2); });
}

ALONE(effects_of_a_search_are_there) {
  bool was_lost = false;
  viewsan::explore([&] { was_lost = add_twice(true) == 1 || was_lost; }, {.runs = 100});
  CHECK(was_lost && add_twice(false) == 2);
}
