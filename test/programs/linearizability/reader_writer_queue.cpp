// moodycamel's ReaderWriterQueue (libreaderwriterqueue-dev), for one producer and one consumer.
// case: clean full leaks=strict
// case: not-linearizable full env:RUN=exactly_bounded
// case: data-race|not-linearizable full env:RUN=two_producers
#include <readerwriterqueue/readerwriterqueue.h>

#include <viewsan/linearizability.hpp>

#include "../support/scenario.h"

using Model = viewsan::models::Queue<int>;

template <int Capacity>
struct Queue {
  void push(int value) { queue.enqueue(value); }
  bool try_push(int value) { return queue.try_enqueue(value); }
  std::optional<int> pop() {
    int value = 0;
    return queue.try_dequeue(value) ? std::optional(value) : std::nullopt;
  }

  moodycamel::ReaderWriterQueue<int> queue{Capacity};
};

static bool grows_as_a_queue(bool has_one_producer) {
  viewsan::Specification<Queue<1>, Model> queue;
  const auto push = queue.operation("push", &Queue<1>::push, &Model::push, viewsan::distinct());
  if (has_one_producer) push.on_thread(0);
  queue.operation("pop", &Queue<1>::pop, &Model::pop).on_thread(1).obstruction_free();
  return queue.check({.threads = 2, .calls = 4}).passed();
}

static bool is_bounded(auto try_push) {
  viewsan::Specification<Queue<3>, Model> queue{Model(3)};
  queue.operation("try_push", &Queue<3>::try_push, try_push, viewsan::distinct()).on_thread(0);
  queue.operation("pop", &Queue<3>::pop, &Model::pop).on_thread(1);
  return queue.check({.threads = 2, .calls = 4}).passed();
}

SCENARIO(growing) { CHECK(grows_as_a_queue(true)); }
SCENARIO(bounded) { CHECK(is_bounded(viewsan::may_fail_if_contended(&Model::try_push))); }
ALONE(exactly_bounded) { is_bounded(&Model::try_push); }
ALONE(two_producers) { grows_as_a_queue(false); }
