// Clément and Scherer's store: references whose values can all be captured and restored. Like a
// persistent array it keeps a tree of differences, but records only the first write to a reference
// after each capture. It is for one thread at a time.
#pragma once

#include <memory>
#include <mutex>
#include <utility>

#include "../support/mistakes.hpp"

class Store {
  struct Node;

 public:
  struct Reference {
    int value = 0;
    int generation = 0;  // The store's, when a write to it was last recorded.
  };

  struct Snapshot {
    std::shared_ptr<Node> node;
    int generation;
  };

  void set(Reference& reference, int value) {
    if (reference.generation != generation_) {
      *root_ = {std::make_shared<Node>(), &reference, reference};
      root_ = root_->base;
    }
    reference = {value, generation_};
  }

  Snapshot capture() { return {root_, generation_++}; }

  void restore(const Snapshot& snapshot) {
    reroot(snapshot.node);
    root_ = snapshot.node;
    generation_ = snapshot.generation + (mistake("reuses_generation") ? 0 : 1);
  }

 private:
  struct Node {
    std::shared_ptr<Node> base;  // Null in the root.
    Reference* reference = nullptr;
    Reference contents;
  };

  static void reroot(const std::shared_ptr<Node>& node) {
    if (node->base == nullptr) return;
    const std::shared_ptr<Node> base = std::move(node->base);
    reroot(base);
    *base = {node, node->reference, std::exchange(*node->reference, node->contents)};
  }

  std::shared_ptr<Node> root_ = std::make_shared<Node>();
  int generation_ = 0;
};

// What lets threads share such a structure.
inline std::unique_lock<std::mutex> lock(std::mutex& mutex) {
  return mistake("no_lock") ? std::unique_lock<std::mutex>() : std::unique_lock(mutex);
}
