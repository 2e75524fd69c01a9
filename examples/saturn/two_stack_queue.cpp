// A queue of two stacks, for one consumer. Producers push on the back stack. When the front stack
// runs out, the consumer takes the whole back stack and turns it over.
// case: clean leaks=strict
// case: not-linearizable leaks=off -DMISTAKE=load_then_clear
// case: leak full leaks=strict -DMISTAKE=forgets_front
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

class TwoStackQueue {
 public:
  ~TwoStackQueue() {
    if (!mistake("forgets_front")) destroy(front_);
    destroy(back_.load(relaxed));
  }

  // It never looks inside another node, so the consumer may free nodes at once.
  void push(int value) {
    Node* node = new Node{value, back_.load(relaxed)};
    while (!back_.compare_exchange_weak(node->next, node, release, relaxed)) {}
  }

  std::optional<int> pop() {
    if (front_ == nullptr) {
      for (Node* back = take_back(); back != nullptr;) {
        Node* node = std::exchange(back, back->next);
        node->next = std::exchange(front_, node);
      }
    }
    if (front_ == nullptr) return std::nullopt;
    const int value = front_->value;
    delete std::exchange(front_, front_->next);
    return value;
  }

 private:
  struct Node {
    int value;
    Node* next;
  };

  Node* take_back() {
    if (!mistake("load_then_clear")) return back_.exchange(nullptr, acquire);
    Node* back = back_.load(acquire);
    back_.store(nullptr, relaxed);
    return back;
  }

  static void destroy(Node* node) {
    while (node != nullptr) delete std::exchange(node, node->next);
  }

  std::atomic<Node*> back_ = nullptr;
  Node* front_ = nullptr;
};

int main() {
  using Model = viewsan::models::Queue<int>;
  viewsan::Specification<TwoStackQueue, Model> queue;
  queue.operation("push", &TwoStackQueue::push, &Model::push, viewsan::distinct());
  queue.operation("pop", &TwoStackQueue::pop, &Model::pop).on_thread(0);
  return queue.check().passed() ? 0 : 1;
}
