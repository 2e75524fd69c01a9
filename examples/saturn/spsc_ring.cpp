// A ring for one producer and one consumer. Each keeps a copy of the other's index, and looks at
// the real one only when the copy says that it cannot go on.
// case: clean full leaks=strict
// case: data-race full -DMISTAKE=relaxed_pop
// case: not-linearizable -DMISTAKE=exact_model
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

constexpr unsigned kCapacity = 2;

class Ring {
 public:
  bool try_push(int value) {
    const unsigned tail = tail_.load(relaxed);
    if (tail - known_head_ == kCapacity) known_head_ = head_.load(acquire);
    if (tail - known_head_ == kCapacity) return false;
    slots_[tail % kCapacity] = value;
    tail_.store(tail + 1, release);
    return true;
  }

  std::optional<int> pop() {
    const unsigned head = head_.load(relaxed);
    if (head == known_tail_) known_tail_ = tail_.load(acquire);
    if (head == known_tail_) return std::nullopt;
    const int value = slots_[head % kCapacity];
    head_.store(head + 1, unless("relaxed_pop", release));
    return value;
  }

 private:
  int slots_[kCapacity] = {};
  std::atomic<unsigned> head_ = 0, tail_ = 0;
  unsigned known_head_ = 0;  // The producer's.
  unsigned known_tail_ = 0;  // The consumer's.
};

int main() {
  using Model = viewsan::models::Queue<int>;
  viewsan::Specification<Ring, Model> ring{Model(kCapacity)};
  const auto add_push = [&](auto expected) {
    ring.operation("try_push", &Ring::try_push, expected, viewsan::distinct()).on_thread(0);
  };
  // Each side may miss the other's latest step, so that one finds the ring full while the other
  // finds it empty. No single order explains both, and the model has to allow for one of them.
  mistake("exact_model") ? add_push(&Model::try_push)
                         : add_push(viewsan::may_fail_if_contended(&Model::try_push));
  ring.operation("pop", &Ring::pop, &Model::pop).on_thread(1);
  return ring.check({.threads = 2}).passed() ? 0 : 1;
}
