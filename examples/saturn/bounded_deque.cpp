// Chase and Lev's work-stealing deque, in a ring of fixed size. Its owner pushes and pops at the
// bottom, and thieves take from the top. They settle who has the last element by a swap of `top_`.
// case: clean full leaks=strict
// case: not-linearizable -DMISTAKE=unfenced_pop
// case: not-linearizable full -DMISTAKE=reads_after_swap
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

constexpr long kCapacity = 2;

class BoundedDeque {
 public:
  bool try_push(int value) {
    const long bottom = bottom_.load(relaxed);
    if (bottom - top_.load(acquire) == kCapacity) return false;
    slot(bottom).store(value, relaxed);
    std::atomic_thread_fence(release);  // For the stores in `pop` too.
    bottom_.store(bottom + 1, relaxed);
    return true;
  }

  std::optional<int> pop() {
    const long last = bottom_.load(relaxed) - 1;
    bottom_.store(last, relaxed);
    std::atomic_thread_fence(unless("unfenced_pop", seq_cst, acq_rel));
    long top = top_.load(relaxed);
    if (top < last) return slot(last).load(relaxed);
    const bool won = top == last && top_.compare_exchange_strong(top, top + 1, seq_cst, relaxed);
    bottom_.store(last + 1, relaxed);
    return won ? std::optional(slot(last).load(relaxed)) : std::nullopt;
  }

  std::optional<int> steal() {
    for (;;) {
      long top = top_.load(acquire);
      std::atomic_thread_fence(seq_cst);
      if (top >= bottom_.load(acquire)) return std::nullopt;
      const int value = slot(top).load(relaxed);
      if (!top_.compare_exchange_weak(top, top + 1, seq_cst, relaxed)) continue;
      return mistake("reads_after_swap") ? slot(top).load(relaxed) : value;
    }
  }

 private:
  std::atomic<int>& slot(long index) { return slots_[index % kCapacity]; }

  std::atomic<int> slots_[kCapacity] = {};
  std::atomic<long> top_ = 0, bottom_ = 0;
};

int main() {
  using Model = viewsan::models::Deque<int>;
  viewsan::Specification<BoundedDeque, Model> deque{Model(kCapacity)};
  // The owner may not have seen the latest theft.
  const auto try_push = viewsan::may_fail_if_contended(&Model::try_push_back);
  deque.operation("try_push", &BoundedDeque::try_push, try_push, viewsan::distinct()).on_thread(0);
  deque.operation("pop", &BoundedDeque::pop, &Model::pop_back).on_thread(0);
  deque.operation("steal", &BoundedDeque::steal, &Model::pop_front);
  return deque.check().passed() ? 0 : 1;
}
