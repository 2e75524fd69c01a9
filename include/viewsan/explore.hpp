// Runs a function through many schedules and weak-memory behaviours, inside this process. Without
// ViewSanitizer it runs the function once.
#pragma once

#include <viewsan/viewsan.h>

#include <cstdint>
#include <string>

extern "C" {

// NOLINTBEGIN(readability-identifier-naming)
// How this header talks to the runtime. New members go at the end.
struct viewsan_exploration {
  std::uint32_t size;
  std::uint32_t strategy;
  std::uint64_t runs;
  std::uint64_t seed;
  std::uint64_t steps;
  std::int32_t preemptions;
  std::uint32_t quiet;
  const char* replay;
  std::uint64_t executions;
  std::uint32_t complete;
  const char* failure;
  const char* token;
  std::uint32_t hold_up_ms;
  std::uint32_t seconds;
  std::uint64_t cut;
};
// NOLINTEND(readability-identifier-naming)

#if VIEWSAN_ENABLED
[[gnu::visibility("default")]] void viewsan_explore(viewsan_exploration* exploration,
                                                    void (*body)(void*), void* argument);
[[gnu::visibility("default")]] void viewsan_run_alone(int begins);
// For a test framework: fails the execution that the calling thread is part of, if there is one.
[[gnu::visibility("default")]] void viewsan_fail_expectation(const char* message);
#endif
}

namespace viewsan {

enum class Strategy : std::uint8_t { automatic, random, pct, exhaustive, surw };

struct ExploreOptions {
  Strategy strategy = Strategy::automatic;
  std::uint64_t runs = 10000;  // The most executions. Zero is no limit.
  std::uint64_t seed = 1;
  int preemptions = -1;     // The most in one execution of an exhaustive search. Negative: any.
  std::uint64_t steps = 0;  // The most in one execution. Zero is the default.
  std::string replay{};     // A token: run that execution alone.
  bool quiet = false;       // Return a failure without shrinking or reporting it.
  std::uint32_t hold_up_ms = 900;  // How long threads and stores may be delayed, in all.
  std::uint32_t seconds = 0;       // The longest that the search may take. Zero is no limit.
};

struct Exploration {
  std::uint64_t executions = 0;
  bool complete = false;  // Every distinct execution was run.
  std::string failure;    // The kind of the report that ended the search, "unfinished", or empty.
  std::string token;      // Replays the failure.
  std::uint64_t cut = 0;  // The executions that reached the limit of steps.

  bool passed() const { return failure.empty(); }
};

// `body` starts its own threads, and makes afresh all the state that they share.
template <class Body>
Exploration explore(Body body, const ExploreOptions& options = {}) {
  Exploration result;
#if VIEWSAN_ENABLED
  viewsan_exploration call = {};
  call.size = sizeof call;
  call.strategy = static_cast<std::uint32_t>(options.strategy);
  call.runs = options.runs;
  call.seed = options.seed;
  call.steps = options.steps;
  call.preemptions = options.preemptions;
  call.quiet = options.quiet ? 1 : 0;
  call.hold_up_ms = options.hold_up_ms;
  call.seconds = options.seconds;
  call.replay = options.replay.c_str();
  viewsan_explore(&call, [](void* function) { (*static_cast<Body*>(function))(); }, &body);
  result.executions = call.executions;
  result.cut = call.cut;
  result.complete = call.complete != 0;
  result.failure = call.failure;
  result.token = call.token;
#else
  (void)options;
  body();
  result.executions = 1;
#endif
  return result;
}

// While one exists, an exploration runs no other thread. If its thread cannot go on alone, that is
// a `livelock`.
class RunAlone {
 public:
  RunAlone() { mark(true); }
  RunAlone(const RunAlone&) = delete;
  RunAlone& operator=(const RunAlone&) = delete;
  ~RunAlone() { mark(false); }

 private:
  static void mark(bool begins) {
#if VIEWSAN_ENABLED
    viewsan_run_alone(begins ? 1 : 0);
#else
    (void)begins;
#endif
  }
};

}  // namespace viewsan
