// Bugs that few schedules show. For each it prints the executions that a strategy needs with each
// seed, or 0 if it misses the bug. Usage: hard_bugs STRATEGY SEEDS RUNS
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>
#include <vector>
#include <viewsan/explore.hpp>

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

template <class Body>
void in_threads(int count, Body body) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (int i = 0; i < count; ++i) threads.emplace_back(body, i);
}

// Steps that have nothing to do with the bug.
class Log {
 public:
  void write(int lines) {
    for (int i = 0; i < lines; ++i) {
      const std::lock_guard guard(mutex_);
      ++lines_;
    }
  }

 private:
  std::mutex mutex_;
  int lines_ = 0;
};

// The reader must come after some writer's first section, and before any writer's second.
template <int Writers>
void two_stages() {
  std::mutex first;
  std::mutex second;
  bool is_named = false;
  bool is_sized = false;
  const auto use = [](std::mutex& mutex, bool& field, bool sets) {
    const std::lock_guard guard(mutex);
    return field = field || sets;
  };
  in_threads(Writers + 1, [&](int role) {
    const bool writes = role < Writers;
    const bool saw_name = use(first, is_named, writes);
    require(use(second, is_sized, writes) || !saw_name);
  });
}

// One thread has to look at one moment, late in the other's long run.
template <int Length, int Noise>
void late_window() {
  std::atomic<int> level = 0;
  Log log;
  in_threads(2, [&](int role) {
    if (role == 1) return log.write(Noise), require(level.fetch_add(0) != Length - 3);
    for (int i = 0; i < Length; ++i) ++level, log.write(Noise == 0 ? 0 : 1);
  });
}

// Two threads must take their turns in one order among many.
template <unsigned Order, int Turns, int Noise>
void exact_order() {
  std::mutex mutex;
  unsigned order = 0;
  Log log;
  in_threads(2, [&](int role) {
    for (int i = 0; i < Turns; ++i) {
      log.write(role * Noise);
      const std::lock_guard guard(mutex);
      order = (2 * order) + role;
    }
  });
  require(order != Order);
}

// The last ticket is checked and taken in two steps, after much else.
template <int Threads, int Noise>
void oversold() {
  std::atomic<int> tickets = 4 * Threads;
  Log log;
  in_threads(Threads, [&](int /*role*/) {
    for (int i = 0; i < 5; ++i) {
      log.write(Noise);
      if (tickets.fetch_add(0) > 0) --tickets;
    }
  });
  require(tickets > -2);
}

// One thread has to fall behind all the others.
template <int Threads>
void straggler() {
  std::atomic<int> done = 0;
  Log log;
  in_threads(Threads, [&](int role) {
    if (role == 0) return require(done.fetch_add(0) != Threads - 1);
    log.write(5);
    ++done;
  });
}

// Each of three windows must be hit in turn.
template <int Noise>
void three_windows() {
  std::atomic<int> phase = 0;
  Log log;
  in_threads(2, [&](int role) {
    int hits = 0;
    for (int i = 0; i < 3; ++i) {
      log.write(Noise);
      if (role == 0) phase += 1, phase += 1;
      if (role == 1 && phase.fetch_add(0) == (2 * i) + 1) ++hits;
    }
    require(hits != 3);
  });
}

struct Bug {
  const char* name;
  void (*run)();
};

constexpr Bug kBugs[] = {
    {"two_stages_10", two_stages<10>},
    {"two_stages_30", two_stages<30>},
    {"late_window", late_window<100, 0>},
    {"late_window_noisy", late_window<50, 10>},
    {"exact_order", exact_order<0b0110100110, 5, 0>},
    {"exact_order_noisy", exact_order<0b0110100110, 5, 6>},
    {"oversold_3", oversold<3, 4>},
    {"oversold_6", oversold<6, 2>},
    {"straggler", straggler<12>},
    {"three_windows", three_windows<0>},
    {"three_windows_noisy", three_windows<8>},
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  viewsan::ExploreOptions options{.quiet = true};
  options.strategy = static_cast<viewsan::Strategy>(std::strtol(argv[1], nullptr, 10));
  options.runs = std::strtoul(argv[3], nullptr, 10);
  for (const Bug& bug : kBugs) {
    std::printf("%s", bug.name);
    for (options.seed = std::strtoul(argv[2], nullptr, 10); options.seed != 0; --options.seed) {
      const viewsan::Exploration result = viewsan::explore(bug.run, options);
      std::printf(" %d", result.passed() ? 0 : static_cast<int>(result.executions));
    }
    std::printf("\n");
  }
}
