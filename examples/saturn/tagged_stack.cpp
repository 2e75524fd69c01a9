// A stack that recycles a fixed set of nodes. A tag beside the head counts its changes, so that a
// swap fails when the node that it expects has left and come back: the ABA problem.
// case: clean full leaks=strict
// case: not-linearizable|data-race full -DMISTAKE=no_tag
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

constexpr int kCapacity = 3;

class TaggedStack {
 public:
  TaggedStack() {
    for (int node = 0; node < kCapacity; ++node) link(spare_, node);
  }

  bool try_push(int value) {
    const int node = unlink(spare_);
    if (node == kNone) return false;
    values_[node] = value;
    link(used_, node);
    return true;
  }

  std::optional<int> pop() {
    const int node = unlink(used_);
    if (node == kNone) return std::nullopt;
    const int value = values_[node];
    link(spare_, node);
    return value;
  }

 private:
  static constexpr int kNone = -1;

  struct Head {
    int node = kNone;
    unsigned tag = 0;

    Head then(int next) const { return {next, mistake("no_tag") ? 0 : tag + 1}; }
  };

  void link(std::atomic<Head>& list, int node) {
    Head head = list.load(relaxed);
    do {
      next_[node].store(head.node, relaxed);
    } while (!list.compare_exchange_weak(head, head.then(node), release, relaxed));
  }

  int unlink(std::atomic<Head>& list) {
    Head head = list.load(acquire);
    while (head.node != kNone &&
           !list.compare_exchange_weak(head, head.then(next_[head.node].load(relaxed)), acquire)) {}
    return head.node;
  }

  int values_[kCapacity] = {};
  std::atomic<int> next_[kCapacity] = {};
  std::atomic<Head> used_{Head()}, spare_{Head()};
};

int main() {
  using Model = viewsan::models::Stack<int>;
  viewsan::Specification<TaggedStack, Model> stack{Model(kCapacity)};
  // A node that another call is moving is on neither list.
  stack.operation("try_push", &TaggedStack::try_push,
                  viewsan::may_fail_if_contended(&Model::try_push), viewsan::distinct());
  stack.operation("pop", &TaggedStack::pop, &Model::pop);
  return stack.check().passed() ? 0 : 1;
}
