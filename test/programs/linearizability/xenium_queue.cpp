// xenium's Michael-Scott queue with hazard pointers (libxenium-dev).
// case: clean full
#include <viewsan/linearizability.hpp>
#include <xenium/michael_scott_queue.hpp>
#include <xenium/reclamation/hazard_pointer.hpp>

struct Queue {
  void push(int value) { queue.push(value); }
  std::optional<int> pop() {
    int value = 0;
    return queue.try_pop(value) ? std::optional(value) : std::nullopt;
  }

  xenium::michael_scott_queue<int, xenium::policy::reclaimer<xenium::reclamation::hazard_pointer<>>> queue;
};

int main() {
  using Model = viewsan::models::Queue<int>;
  viewsan::Specification<Queue, Model> queue;
  queue.operation("push", &Queue::push, &Model::push, viewsan::distinct());
  queue.operation("pop", &Queue::pop, &Model::pop);
  return queue.check().passed() ? 0 : 1;
}
