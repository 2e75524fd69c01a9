// Times the check of long recorded histories, and shows that a hard one ends within its budget.
// It fails if a verdict is wrong, or if the time grows much faster than the history.
#include <algorithm>
#include <barrier>
#include <cstdio>
#include <ctime>
#include <mutex>
#include <random>
#include <thread>
#include <viewsan/linearizability.hpp>

namespace {

using viewsan::Verdict;
using Map = viewsan::models::Map<int, int>;
using Queue = viewsan::models::Queue<int>;

constexpr int kThreads = 4;
constexpr int kKeys = 256;
constexpr int kStripes = 16;
constexpr int kRounds = 3;
constexpr double kLinearWithin = 1.5;
constexpr unsigned kBudgetSeconds = 2;

// Some calls yield before or after they take effect, so that calls overlap on any number of cores.
class StripedMap {
 public:
  bool assign(int key, int value) {
    return in_stripe(key, [&](Map& map) { return map.assign(key, value); });
  }
  bool erase(int key) {
    return in_stripe(key, [&](Map& map) { return map.erase(key); });
  }
  std::optional<int> find(int key) {
    return in_stripe(key, [&](Map& map) { return map.find(key); });
  }

 private:
  template <class Action>
  std::invoke_result_t<Action, Map&> in_stripe(int key, Action action) {
    constexpr unsigned kCallsPerYield = 64;
    thread_local unsigned calls = 0;
    if (++calls % kCallsPerYield == 0) std::this_thread::yield();
    std::unique_lock guard(mutexes_[key % kStripes]);
    const auto result = action(maps_[key % kStripes]);
    guard.unlock();
    if (calls % kCallsPerYield == kCallsPerYield / 2) std::this_thread::yield();
    return result;
  }

  std::mutex mutexes_[kStripes];
  Map maps_[kStripes];
};

struct Timing {
  Verdict verdict;
  double seconds;
};

Timing timed_check(const auto& history, const viewsan::CheckOptions& options) {
  const std::clock_t start = std::clock();
  const Verdict verdict = history.check(options);
  return {verdict, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC};
}

void on_threads(int count, const auto& body) {
  std::vector<std::jthread> threads;
  for (int i = 0; i < count; ++i) threads.emplace_back(body, i);
}

Timing check_map(int calls) {
  StripedMap map;
  viewsan::Recording<StripedMap, Map> history(map);
  on_threads(kThreads, [&](int thread) {
    std::mt19937 random(thread);
    for (int i = 0; i < calls / kThreads; ++i) {
      const int key = static_cast<int>(random() % kKeys);
      const unsigned verb = random() % 3;
      if (verb == 0) history.call("assign", &StripedMap::assign, &Map::assign, key, i);
      if (verb == 1) history.call("erase", &StripedMap::erase, &Map::erase, key);
      if (verb == 2) history.call("find", &StripedMap::find, &Map::find, key);
    }
  });
  return timed_check(history, {});
}

// The median, or a negative number if a verdict is wrong.
double map_seconds(int calls) {
  double seconds[kRounds];
  for (double& each : seconds) {
    const Timing timing = check_map(calls);
    if (timing.verdict != Verdict::linearizable) return -1;
    each = timing.seconds;
  }
  std::ranges::sort(seconds);
  std::printf("map, %d threads, %7d calls: linearizable in %.2f s\n", kThreads, calls,
              seconds[kRounds / 2]);
  return seconds[kRounds / 2];
}

// Twenty pushes overlap, and none of their orders explains the pop.
bool hard_history_is_undecided() {
  constexpr int kPushes = 20;
  std::barrier all_inside(kPushes);
  viewsan::Recording<std::barrier<>, Queue> history(all_inside);
  on_threads(kPushes, [&](int value) {
    history.call(
        "push", [](auto& barrier, int) { barrier.arrive_and_wait(); }, &Queue::push, value);
  });
  history.call("pop", [](auto&) { return std::optional(-1); }, &Queue::pop);
  const Timing timing = timed_check(history, {.seconds = kBudgetSeconds});
  const bool is_undecided = timing.verdict == Verdict::undecided;
  std::printf("queue, %d overlapping pushes, budget of %u s: %s in %.2f s\n", kPushes,
              kBudgetSeconds, is_undecided ? "undecided" : "WRONG VERDICT", timing.seconds);
  return is_undecided && timing.seconds <= kBudgetSeconds;
}

}  // namespace

int main() {
  const double small = map_seconds(100'000);
  const double large = map_seconds(1'000'000);
  if (small < 0 || large < 0) {
    std::puts("a correct map was not found linearizable");
    return 1;
  }
  std::printf("ten times the calls take %.1f times as long\n", large / small);
  return hard_history_is_undecided() && large < 10 * kLinearWithin * small ? 0 : 1;
}
