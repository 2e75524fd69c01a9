// Baker's persistent array. One version holds the elements, and each other is a difference from a
// neighbour. Reading a version moves the elements to it, so even a read needs the lock to itself.
// case: clean full leaks=strict
// case: data-race full -DMISTAKE=no_lock
// case: data-race full -DMISTAKE=shared_lock_for_reads
#include <array>
#include <memory>
#include <mutex>
#include <shared_mutex>
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

class PersistentArray {
 public:
  explicit PersistentArray(int size) { node_->elements.resize(size); }

  int get(int index) const {
    reroot(node_);
    return node_->elements[index];
  }

  PersistentArray set(int index, int value) const {
    PersistentArray changed(0);
    *changed.node_ = {.base = node_, .index = index, .value = value};
    reroot(changed.node_);
    return changed;
  }

 private:
  struct Node {
    std::shared_ptr<Node> base{};  // Null in the root.
    int index = 0;
    int value = 0;
    std::vector<int> elements{};  // Only the root has them.
  };

  static void reroot(const std::shared_ptr<Node>& node) {
    if (node->base == nullptr) return;
    const std::shared_ptr<Node> base = std::move(node->base);
    reroot(base);
    node->elements = std::move(base->elements);
    const int old = std::exchange(node->elements[node->index], node->value);
    *base = {.base = node, .index = node->index, .value = old};
  }

  std::shared_ptr<Node> node_ = std::make_shared<Node>();
};

// Three variables that each hold a version.
class Versions {
 public:
  int get(int version, int index) {
    if (mistake("shared_lock_for_reads")) {
      const std::shared_lock guard(mutex_);
      return versions_[version].get(index);
    }
    const auto guard = lock();
    return versions_[version].get(index);
  }

  void set(int to, int from, int index, int value) {
    const auto guard = lock();
    versions_[to] = versions_[from].set(index, value);
  }

 private:
  std::unique_lock<std::shared_mutex> lock() {
    return mistake("no_lock") ? std::unique_lock<std::shared_mutex>() : std::unique_lock(mutex_);
  }

  std::shared_mutex mutex_;
  std::vector<PersistentArray> versions_{3, PersistentArray(2)};
};

struct Model {
  int get(int version, int index) const { return versions[version][index]; }
  void set(int to, int from, int index, int value) {
    versions[to] = versions[from];
    versions[to][index] = value;
  }

  bool operator==(const Model&) const = default;

  std::array<std::array<int, 2>, 3> versions{};
};

int main() {
  const auto version = viewsan::between(0, 2), index = viewsan::between(0, 1);
  viewsan::Specification<Versions, Model> array;
  array.operation("get", &Versions::get, &Model::get, version, index);
  array.operation("set", &Versions::set, &Model::set, version, version, index, viewsan::distinct());
  return array.check({.threads = 2, .before = 6}).passed() ? 0 : 1;
}
