// Union-find that can backtrack: its links are references of a store.
// case: clean full leaks=strict
// case: data-race full -DMISTAKE=no_lock
// case: not-linearizable full -DMISTAKE=unrecorded_compression
#include <array>
#include <viewsan/linearizability.hpp>

#include "store.hpp"

constexpr int kElements = 4;

class UnionFind {
 public:
  bool same(int a, int b) {
    const auto guard = lock(mutex_);
    return find(a) == find(b);
  }

  void unite(int a, int b) {
    const auto guard = lock(mutex_);
    a = find(a);
    b = find(b);
    if (a == b) return;
    if (links_[a].value > links_[b].value) std::swap(a, b);
    store_.set(links_[a], links_[a].value + links_[b].value);
    store_.set(links_[b], a);
  }

  void capture() {
    const auto guard = lock(mutex_);
    saved_ = store_.capture();
  }

  void restore() {
    const auto guard = lock(mutex_);
    store_.restore(saved_);
  }

 private:
  // Shortening the path is a write like any other, and a restore has to undo it.
  int find(int element) {
    Store::Reference& link = links_[element];
    if (link.value < 0) return element;
    const int root = find(link.value);
    mistake("unrecorded_compression") ? void(link.value = root) : store_.set(link, root);
    return root;
  }

  std::mutex mutex_;
  Store store_;
  // An element's parent, or in a root minus the size of its class.
  std::vector<Store::Reference> links_{kElements, {.value = -1}};
  Store::Snapshot saved_ = store_.capture();
};

// Each element has the least member of its class as a label.
struct Model {
  bool same(int a, int b) const { return labels[a] == labels[b]; }
  void unite(int a, int b) {
    const int kept = std::min(labels[a], labels[b]), dropped = std::max(labels[a], labels[b]);
    for (int& label : labels) label = label == dropped ? kept : label;
  }
  void capture() { saved = labels; }
  void restore() { labels = saved; }

  bool operator==(const Model&) const = default;

  std::array<int, kElements> labels{0, 1, 2, 3}, saved = labels;
};

int main() {
  const auto element = viewsan::between(0, kElements - 1);
  viewsan::Specification<UnionFind, Model> classes;
  classes.operation("same", &UnionFind::same, &Model::same, element, element);
  classes.operation("unite", &UnionFind::unite, &Model::unite, element, element);
  classes.operation("capture", &UnionFind::capture, &Model::capture);
  classes.operation("restore", &UnionFind::restore, &Model::restore);
  const bool is_right = classes.check({.scenarios = 1000, .threads = 1, .calls = 40}).passed();
  return is_right && classes.check({.threads = 2}).passed() ? 0 : 1;
}
