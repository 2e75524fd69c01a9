// A stack with a capacity. Each node holds the size of the stack from it down, so one swap changes
// the contents and the size together.
// case: clean full leaks=strict
// case: not-linearizable full -DMISTAKE=checks_size_once
#include <viewsan/linearizability.hpp>

#include "../support/hazard_pointers.hpp"

constexpr int kCapacity = 2;

class BoundedStack {
 public:
  ~BoundedStack() {
    for (Node* node = top_.load(relaxed); node != nullptr;) delete std::exchange(node, node->next);
  }

  bool try_push(int value) {
    Hazard hazard(hazards_);
    for (bool is_retry = false;; is_retry = true) {
      Node* top = hazard.protect(top_);
      const int size = top == nullptr ? 0 : top->size;
      if (size >= kCapacity && !(is_retry && mistake("checks_size_once"))) return false;
      Node* node = new Node(value, size + 1, top);
      if (top_.compare_exchange_strong(top, node, release, relaxed)) return true;
      delete node;
    }
  }

  std::optional<int> pop() {
    for (Hazard hazard(hazards_); Node* top = hazard.protect(top_);) {
      if (!top_.compare_exchange_weak(top, top->next, relaxed)) continue;
      const int value = top->value;
      hazards_.retire(top);
      return value;
    }
    return std::nullopt;
  }

 private:
  struct Node : Retirable {
    Node(int value, int size, Node* next) : value(value), size(size), next(next) {}
    int value;
    int size;
    Node* next;
  };

  std::atomic<Node*> top_ = nullptr;
  HazardPointers hazards_;
};

int main() {
  using Model = viewsan::models::Stack<int>;
  viewsan::Specification<BoundedStack, Model> stack{Model(kCapacity)};
  stack.operation("try_push", &BoundedStack::try_push, &Model::try_push, viewsan::distinct());
  stack.operation("pop", &BoundedStack::pop, &Model::pop);
  return stack.check().passed() ? 0 : 1;
}
