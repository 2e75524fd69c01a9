// Recorded runs of a program's own threads.
// case: clean leaks=strict
// case: not-linearizable here env:RUN=map env:BROKEN=1
// expect: not linearizable: find\(5\) -> none fits nowhere in a history of 4002 calls
// expect: \[!\] find\(5\) -> none +<- fits nowhere
// expect: the model's find\(5\) gives 77\.
// expect: Those on other keys are left out
// expect: SUMMARY: ViewSanitizer: not-linearizable \S*recording.cpp:
// case: not-linearizable env:RUN=stale_result env:BROKEN=1
// expect: happens-before, which puts \[!\] after \[1\]
// case: not-linearizable env:RUN=real_time
// expect: Calls are ordered by real time
// case: data-race env:RUN=adds_no_ordering
// case: not-linearizable env:RUN=pending env:BROKEN=1
// expect: push\(1\) \(pending\)
// case: clean env:RUN=undecided
// expect: linearizability is undecided at .*recording.cpp.*budget of 5000 steps ran out on a history of 13 calls
#include <mutex>
#include <string>
#include <thread>
#include <viewsan/linearizability.hpp>

#include "../support/scenario.h"

using viewsan::Verdict;
using Map = viewsan::models::Map<int, int>;
using Queue = viewsan::models::Queue<int>;

static Verdict verdict_unless_broken() {
  return broken ? Verdict::not_linearizable : Verdict::linearizable;
}

struct LockedMap {
  bool assign(int key, int value) {
    const std::lock_guard guard(mutex);
    return map.assign(key, value);
  }
  std::optional<int> find(int key) {
    const std::lock_guard guard(mutex);
    return map.find(key);
  }
  std::mutex mutex;
  Map map;
};

SCENARIO(map) {
  LockedMap map;
  viewsan::Recording<LockedMap, Map> history(map);
  std::thread threads[4];
  for (std::thread& thread : threads) {
    thread = std::thread([&] {
      for (int i = 0; i < 500; ++i) {
        history.call("assign", &LockedMap::assign, &Map::assign, i % 16, i);
        history.call("find", &LockedMap::find, &Map::find, i % 13);
      }
    });
  }
  for (std::thread& thread : threads) thread.join();
  history.call("assign", &LockedMap::assign, &Map::assign, 5, 77);
  if (broken) map.map.erase(5);
  history.call("find", &LockedMap::find, &Map::find, 5);  // HERE
  CHECK(history.check() == verdict_unless_broken());
}

// A push, and later by the clock a pop that finds nothing.
static Verdict miss_a_push(bool is_ordered, const viewsan::CheckOptions& options) {
  int nothing = 0;
  viewsan::Recording<int, Queue> history(nothing);
  std::thread producer([&] {
    history.call("push", [](int, int) {}, &Queue::push, 1);
    end_turn();
  });
  is_ordered ? producer.join() : wait_for_turn(1);
  history.call("pop", [](int) { return std::optional<int>(); }, &Queue::pop);
  if (!is_ordered) producer.join();
  return history.check(options);
}

SCENARIO(stale_result) { CHECK(miss_a_push(broken, {}) == verdict_unless_broken()); }

ALONE(real_time) {
  CHECK(miss_a_push(false, {viewsan::Precedence::real_time}) == Verdict::not_linearizable);
}

ALONE(adds_no_ordering) {
  static int data;
  Queue first, second;
  viewsan::Recording<Queue, Queue> history(first);
  const auto size = [&] { history.call("size", &Queue::size, &Queue::size); };
  std::thread writer([&] {
    data = 1;
    size();
    end_turn();
  });
  wait_for_turn(1);
  size();
  KEEP(data);
  writer.join();
}

// Of two pushes that never return, one has taken effect. It cannot have done so twice.
SCENARIO(pending) {
  Queue queue;
  viewsan::Recording<Queue, Queue> history(queue);
  for (const int value : {1, 2}) {
    try {
      const auto push = [](Queue& target, int pushed) {
        for (int copies = pushed == 1 ? 1 + broken : 0; copies > 0; --copies) target.push(pushed);
        throw 0;
      };
      history.call("push", push, &Queue::push, value);
    } catch (int) {
    }
  }
  CHECK(history.call("pop", &Queue::pop, &Queue::pop) == 1);
  history.call("pop", &Queue::pop, &Queue::pop);
  CHECK(history.check() == verdict_unless_broken());
}

SCENARIO(values_that_own_memory) {
  using Names = viewsan::models::Map<std::string, std::string>;
  Names names;
  viewsan::Recording<Names, Names> history(names);
  const std::string key(100, 'k'), value(100, 'v');
  std::thread([&] { history.call("insert", &Names::insert, &Names::insert, key, value); }).join();
  CHECK(history.call("find", &Names::find, &Names::find, key) == value);
  CHECK(history.check() == Verdict::linearizable);
}

// Twelve unordered pushes have too many orders, and none explains the pop.
ALONE(undecided) {
  int nothing = 0;
  viewsan::Recording<int, Queue> history(nothing);
  std::thread threads[12];
  for (int i = 0; i < 12; ++i) {
    threads[i] = std::thread([&, i] { history.call("push", [](int, int) {}, &Queue::push, i); });
  }
  for (std::thread& thread : threads) thread.join();
  history.call("pop", [](int) { return std::optional(-1); }, &Queue::pop);
  CHECK(history.check({.steps = 5000}) == Verdict::undecided);
}
