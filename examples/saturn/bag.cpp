// A bag. Tickets spread the calls over slots of one element each, where they wait for a partner.
// case: clean full leaks=strict
// case: not-linearizable|leak|livelock full -DMISTAKE=check_then_store
// case: data-race full -DMISTAKE=relaxed_push
#include <memory>
#include <thread>
#include <viewsan/linearizability.hpp>

#include "../support/mistakes.hpp"

constexpr unsigned kSlots = 2;

class Bag {
 public:
  ~Bag() {
    for (auto& slot : slots_) delete slot.load(relaxed);
  }

  void push(int value) {
    auto& slot = slots_[pushes_.fetch_add(1, relaxed) % kSlots];
    for (int* item = new int(value); !fill(slot, item);) std::this_thread::yield();
  }

  int pop() {
    auto& slot = slots_[pops_.fetch_add(1, relaxed) % kSlots];
    for (;; std::this_thread::yield()) {
      if (const std::unique_ptr<int> item{slot.exchange(nullptr, acquire)}) return *item;
    }
  }

 private:
  static bool fill(std::atomic<int*>& slot, int* item) {
    if (mistake("check_then_store")) return !slot.load(relaxed) && (slot.store(item, release), true);
    int* empty = nullptr;
    return slot.compare_exchange_weak(empty, item, unless("relaxed_push", release), relaxed);
  }

  std::atomic<int*> slots_[kSlots] = {};
  std::atomic<unsigned> pushes_ = 0, pops_ = 0;
};

int main() {
  using Model = viewsan::models::Bag<int>;
  viewsan::Specification<Bag, Model> bag{Model(kSlots)};
  bag.operation("push", &Bag::push, &Model::wait_push, viewsan::distinct());
  bag.operation("pop", &Bag::pop, &Model::wait_pop);
  return bag.check().passed() ? 0 : 1;
}
