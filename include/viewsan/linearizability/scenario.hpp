// Operations, the scenarios made of them, and what a search over scenarios is given and returns.
#pragma once

#include <string>
#include <type_traits>
#include <vector>
#include <viewsan/explore.hpp>
#include <viewsan/linearizability/bridge.hpp>

namespace viewsan {

// The values that an argument takes.
constexpr detail::Domain between(int least, int most) {
  return {detail::Domain::Type::range, least, most};
}
// 1, 2, 3 and so on, each once in a scenario.
constexpr detail::Domain distinct() { return {detail::Domain::Type::distinct}; }
// The number of the calling thread, from 0.
constexpr detail::Domain thread_number() { return {detail::Domain::Type::thread}; }

// Refers to an operation of a `Specification`, which must outlive it.
template <std::size_t Arity>
class Operation {
 public:
  explicit Operation(detail::Signature& signature) : signature_(&signature) {}

  // No other thread calls it, as for a single producer or a deque's owner.
  Operation on_thread(int thread) const {
    signature_->thread = thread;
    return *this;
  }

  // It must finish when it is left to run alone, wherever the other threads have stopped.
  Operation obstruction_free() const {
    signature_->runs_alone = true;
    return *this;
  }

  // A call for a `Scenario`.
  template <class... Arguments>
  detail::Planned operator()(Arguments... arguments) const {
    static_assert(sizeof...(Arguments) == Arity, "the operation takes another number of arguments");
    static_assert((std::is_convertible_v<Arguments, int> && ...),
                  "the arguments of a call in a scenario are numbers of type int");
    return {signature_, {arguments...}};
  }

 private:
  detail::Signature* signature_;
};

// Makes a call of a `Scenario` run while all other threads stand still.
inline detail::Planned alone(detail::Planned call) {
  call.alone = true;
  return call;
}

// The calls `before` and `after` run one by one, on the thread that starts and joins the others.
struct Scenario {
  std::vector<detail::Planned> before{};
  std::vector<std::vector<detail::Planned>> threads{};
  std::vector<detail::Planned> after{};
};

struct ScenarioOptions {
  int scenarios = 100;
  // The most in one scenario.
  int threads = 3;
  int calls = 3;  // By each thread.
  int before = 3;
  int after = 3;
  ExploreOptions explore{Strategy::automatic, 200};  // For each scenario.
  CheckOptions check{};
};

struct [[nodiscard]] ScenarioResult {
  int scenarios = 0;
  std::uint64_t executions = 0;
  std::string failure{};   // The kind of the report, "undecided", or empty.
  std::string scenario{};  // The one that failed, as a `Scenario` is written.
  std::string token{};     // Replays its failure.

  bool passed() const { return failure.empty(); }
};

}  // namespace viewsan
