// The growing Chase-Lev deque is a deque, provided that one thread alone pushes and pops.
// case: clean full leaks=strict
// case: use-after-free|data-race full -DMISTAKE=early_free
// case: data-race full -DMISTAKE=relaxed_growth
#include "growing_deque.hpp"

#include <viewsan/linearizability.hpp>

int main() {
  using Deque = GrowingDeque<int>;
  using Model = viewsan::models::Deque<int>;
  viewsan::Specification<Deque, Model> deque;
  deque.operation("push", &Deque::push, &Model::push_back, viewsan::distinct()).on_thread(0);
  deque.operation("pop", &Deque::pop, &Model::pop_back).on_thread(0);
  deque.operation("steal", &Deque::steal, &Model::pop_front).obstruction_free();
  return deque.check().passed() ? 0 : 1;
}
