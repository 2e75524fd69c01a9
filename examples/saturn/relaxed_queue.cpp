// A queue that keeps only each producer's order: a queue for each producer, and consumers that
// stay with the one in which they last found something.
// case: clean full leaks=strict
// case: not-linearizable full -DMISTAKE=no_wrap_around
#include <array>
#include <viewsan/linearizability.hpp>

#include "michael_scott_queue.hpp"

constexpr int kThreads = 3;

class RelaxedQueue {
 public:
  void push(int producer, int value) { lanes_[producer].push(value); }

  std::optional<int> pop(int consumer) {
    int& favourite = favourites_[consumer];
    const int end = mistake("no_wrap_around") ? kThreads : favourite + kThreads;
    for (int lane = favourite; lane < end; ++lane) {
      if (const std::optional<int> value = lanes_[lane % kThreads].pop()) {
        favourite = lane % kThreads;
        return value;
      }
    }
    return std::nullopt;
  }

 private:
  MichaelScottQueue lanes_[kThreads];
  int favourites_[kThreads] = {};
};

struct Model {
  void push(int producer, int value) { lanes[producer].push(value); }

  std::optional<int> pop(viewsan::Choice& choice, int /*consumer*/) {
    if (*this == Model()) return std::nullopt;
    auto& lane = lanes[choice.below(kThreads)];
    return lane.wait_pop(choice);  // An empty lane is no outcome.
  }

  bool operator==(const Model&) const = default;

  std::array<viewsan::models::Queue<int>, kThreads> lanes;
};

int main() {
  using viewsan::thread_number;
  viewsan::Specification<RelaxedQueue, Model> queue;
  queue.operation("push", &RelaxedQueue::push, &Model::push, thread_number(), viewsan::distinct());
  // The lanes need not have been empty at the same moment.
  queue.operation("pop", &RelaxedQueue::pop, viewsan::may_fail_if_contended(&Model::pop),
                  thread_number());
  return queue.check({.threads = kThreads}).passed() ? 0 : 1;
}
