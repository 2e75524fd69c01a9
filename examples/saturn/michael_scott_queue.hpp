// Michael and Scott's queue: a linked list that starts with a spent node. The tail may lag by one
// node, and whoever notices moves it on.
#pragma once

#include <optional>

#include "../support/hazard_pointers.hpp"

class MichaelScottQueue {
 public:
  ~MichaelScottQueue() {
    for (Node* node = head_.load(relaxed); node != nullptr;) {
      delete std::exchange(node, node->next.load(relaxed));
    }
  }

  void push(int value) {
    Node* node = new Node(value);
    for (Hazard hazard(hazards_);;) {
      Node* tail = hazard.protect(tail_);
      Node* next = nullptr;
      if (tail->next.compare_exchange_strong(next, node, release, acquire)) {
        return advance(tail, node);
      }
      if (!mistake("no_help")) advance(tail, next);
    }
  }

  std::optional<int> pop() {
    for (Hazard on_head(hazards_), on_next(hazards_);;) {
      Node* head = on_head.protect(head_);
      Node* next = head->next.load(acquire);
      if (next == nullptr) return std::nullopt;
      if (!mistake("unprotected_next")) on_next.hold(next);
      advance(head, next);  // The tail must not point to a retired node.
      if (!head_.compare_exchange_weak(head, next, release, relaxed)) continue;
      hazards_.retire(head);
      return next->value;
    }
  }

 private:
  struct Node : Retirable {
    explicit Node(int value) : value(value) {}
    int value;
    std::atomic<Node*> next = nullptr;
  };

  void advance(Node* from, Node* to) { tail_.compare_exchange_strong(from, to, release, relaxed); }

  std::atomic<Node*> head_ = new Node(0);
  std::atomic<Node*> tail_ = head_.load(relaxed);
  HazardPointers hazards_;
};
