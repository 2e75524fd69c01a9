// Treiber's stack: a linked list whose head changes by compare-and-swap.
// case: clean leaks=strict
// case: data-race -DMISTAKE=relaxed_push
// case: use-after-free|data-race full -DMISTAKE=early_free
// case: use-after-free|data-race full -DMISTAKE=unfenced_hazard
#include <viewsan/linearizability.hpp>

#include "../support/hazard_pointers.hpp"

class Stack {
 public:
  ~Stack() {
    for (Node* node = top_.load(relaxed); node != nullptr;) delete std::exchange(node, node->next);
  }

  void push(int value) {
    Node* node = new Node(value, top_.load(relaxed));
    while (!top_.compare_exchange_weak(node->next, node, unless("relaxed_push", release), relaxed)) {}
  }

  std::optional<int> pop() {
    Node* node = unlink();
    if (node == nullptr) return std::nullopt;
    const int value = node->value;
    hazards_.retire(node);
    return value;
  }

 private:
  struct Node : Retirable {
    Node(int value, Node* next) : value(value), next(next) {}
    int value;
    Node* next;
  };

  // Relaxed is enough: the swap continues the release sequence of the push of the node below.
  Node* unlink() {
    for (Hazard hazard(hazards_);;) {
      Node* node = hazard.protect(top_);
      if (node == nullptr || top_.compare_exchange_weak(node, node->next, relaxed)) return node;
    }
  }

  std::atomic<Node*> top_ = nullptr;
  HazardPointers hazards_;
};

int main() {
  using Model = viewsan::models::Stack<int>;
  viewsan::Specification<Stack, Model> stack;
  stack.operation("push", &Stack::push, &Model::push, viewsan::distinct()).obstruction_free();
  stack.operation("pop", &Stack::pop, &Model::pop).obstruction_free();
  return stack.check().passed() ? 0 : 1;
}
