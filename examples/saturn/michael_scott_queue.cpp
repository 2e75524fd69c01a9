// The Michael-Scott queue is a queue, and no call waits for a thread that has stopped.
// case: clean full leaks=strict
// case: livelock -DMISTAKE=no_help
// case: use-after-free|data-race full -DMISTAKE=unprotected_next
#include "michael_scott_queue.hpp"

#include <viewsan/linearizability.hpp>

int main() {
  using Queue = MichaelScottQueue;
  using Model = viewsan::models::Queue<int>;
  viewsan::Specification<Queue, Model> queue;
  queue.operation("push", &Queue::push, &Model::push, viewsan::distinct()).obstruction_free();
  queue.operation("pop", &Queue::pop, &Model::pop).obstruction_free();
  return queue.check().passed() ? 0 : 1;
}
