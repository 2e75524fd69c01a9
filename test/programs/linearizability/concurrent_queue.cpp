// moodycamel's ConcurrentQueue (libconcurrentqueue-dev), which keeps only each producer's order.
// case: clean full leaks=strict
// case: not-linearizable full env:RUN=one_order
// case: not-linearizable full env:RUN=exact_emptiness
#include <concurrentqueue/concurrentqueue.h>

#include <array>
#include <viewsan/linearizability.hpp>

#include "../support/scenario.h"

constexpr int kThreads = 3;

struct Queue {
  void push(int producer, int value) { queue.enqueue(tokens[producer], value); }
  std::optional<int> pop() {
    int value = 0;
    return queue.try_dequeue(value) ? std::optional(value) : std::nullopt;
  }

  using Token = moodycamel::ProducerToken;
  moodycamel::ConcurrentQueue<int> queue;
  Token tokens[kThreads] = {Token(queue), Token(queue), Token(queue)};
};

using Fifo = viewsan::models::Queue<int>;

struct Lanes {
  void push(int producer, int value) { lanes[producer].push(value); }
  std::optional<int> pop(viewsan::Choice& choice) {
    if (*this == Lanes()) return std::nullopt;
    return lanes[choice.below(kThreads)].wait_pop(choice);
  }
  bool operator==(const Lanes&) const = default;

  std::array<Fifo, kThreads> lanes;
};

template <class Model>
static bool fits(auto push, auto pop) {
  viewsan::Specification<Queue, Model> queue;
  queue.operation("push", &Queue::push, push, viewsan::thread_number(), viewsan::distinct());
  queue.operation("pop", &Queue::pop, pop);
  return queue.check().passed();
}

SCENARIO(order_of_each_producer) {
  CHECK(fits<Lanes>(&Lanes::push, viewsan::may_fail_if_contended(&Lanes::pop)));
}
ALONE(exact_emptiness) { fits<Lanes>(&Lanes::push, &Lanes::pop); }
ALONE(one_order) {
  fits<Fifo>([](Fifo& fifo, int, int value) { fifo.push(value); }, viewsan::may_fail(&Fifo::pop));
}
