// Herlihy and Wing's queue. A push takes a slot and fills it later, and a pop takes the first
// element that it finds. Which of two pushes came first is settled only by the pops that follow,
// so no line of `push` is its linearization point.
// case: clean full leaks=strict
// case: not-linearizable full -DMISTAKE=rereads_the_end
#include <thread>
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

class HerlihyWingQueue {
 public:
  void push(int value) { slots_[end_.fetch_add(1, acq_rel)].store(value, release); }

  int pop() {
    for (;; std::this_thread::yield()) {
      int end = end_.load(acquire);
      for (int i = 0; i < end; ++i) {
        if (const int value = slots_[i].exchange(kEmpty, acq_rel); value != kEmpty) return value;
        if (mistake("rereads_the_end")) end = end_.load(acquire);
      }
    }
  }

 private:
  static constexpr int kEmpty = 0;

  std::atomic<int> slots_[16] = {};  // No slot is used twice. No scenario has this many pushes.
  std::atomic<int> end_ = 0;
};

int main() {
  using Model = viewsan::models::Queue<int>;
  viewsan::Specification<HerlihyWingQueue, Model> queue;
  queue.operation("push", &HerlihyWingQueue::push, &Model::push, viewsan::distinct());
  queue.operation("pop", &HerlihyWingQueue::pop, &Model::wait_pop);
  return queue.check().passed() ? 0 : 1;
}
