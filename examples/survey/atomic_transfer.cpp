// Operations that compose, as Turon's reagents do. Each only notes the swap that it needs, and a
// reaction commits all of them at once. So a pop and a push make a transfer, during which the
// element is never in neither stack.
// case: clean full leaks=strict
// case: not-linearizable full -DMISTAKE=two_reactions
#include <array>
#include <viewsan/linearizability.hpp>

#include "mcas.hpp"

struct Reaction {
  Mcas& mcas;
  std::vector<Mcas::Change> changes{};
  std::vector<Retirable*> added{}, removed{};
};

// Runs `reagent` until the changes that it asks for can be made. It may change a cell only once.
auto react(Mcas& mcas, auto reagent) {
  for (const Visit visit(mcas.period);;) {
    Reaction reaction{mcas};
    const auto result = reagent(reaction);
    if (mcas.compare_and_set(reaction.changes)) {
      for (Retirable* node : reaction.removed) mcas.period.retire(node);
      return result;
    }
    for (Retirable* node : reaction.added) delete node;
  }
}

class Stack {
 public:
  bool push(Reaction& reaction, int value) {
    Node* node = new Node(value, reaction.mcas.get(top_));
    reaction.added.push_back(node);
    reaction.changes.push_back({&top_, node->next, reinterpret_cast<Mcas::Word>(node)});
    return true;
  }

  std::optional<int> pop(Reaction& reaction) {
    const Mcas::Word top = reaction.mcas.get(top_);
    Node* node = reinterpret_cast<Node*>(top);
    if (node == nullptr) return std::nullopt;
    reaction.removed.push_back(node);
    reaction.changes.push_back({&top_, top, node->next});
    return node->value;
  }

 private:
  struct Node : Retirable {
    Node(int value, Mcas::Word next) : value(value), next(next) {}
    int value;
    Mcas::Word next;
  };

  Mcas::Cell top_;
};

class Pair {
 public:
  ~Pair() {
    while (pop(0) || pop(1)) {}
  }

  void push(int to, int value) {
    react(mcas_, [&](Reaction& reaction) { return stacks_[to].push(reaction, value); });
  }

  std::optional<int> pop(int from) {
    return react(mcas_, [&](Reaction& reaction) { return stacks_[from].pop(reaction); });
  }

  bool transfer(int from) {
    if (mistake("two_reactions")) {
      const std::optional<int> value = pop(from);
      return value && (push(1 - from, *value), true);
    }
    return react(mcas_, [&](Reaction& reaction) {
      const std::optional<int> value = stacks_[from].pop(reaction);
      return value && stacks_[1 - from].push(reaction, *value);
    });
  }

 private:
  Mcas mcas_;
  Stack stacks_[2];
};

struct Model {
  void push(int to, int value) { stacks[to].push(value); }
  std::optional<int> pop(int from) { return stacks[from].pop(); }
  bool transfer(int from) {
    const std::optional<int> value = pop(from);
    if (value) push(1 - from, *value);
    return value.has_value();
  }

  bool operator==(const Model&) const = default;

  std::array<viewsan::models::Stack<int>, 2> stacks;
};

int main() {
  const auto side = viewsan::between(0, 1);
  viewsan::Specification<Pair, Model> pair;
  pair.operation("push", &Pair::push, &Model::push, side, viewsan::distinct());
  pair.operation("pop", &Pair::pop, &Model::pop, side);
  pair.operation("transfer", &Pair::transfer, &Model::transfer, side);
  return pair.check().passed() ? 0 : 1;
}
