// A condition variable: a waiter sleeps until the count of notifications has moved on. The mutex
// orders all else, so the count needs no order of its own.
// case: clean explore full leaks=strict
// case: deadlock explore full -DMISTAKE=counts_after_unlock
#include <cassert>
#include <mutex>
#include <thread>

#include "../support/mistakes.hpp"

class Condition {
 public:
  void wait(std::unique_lock<std::mutex>& lock) {
    unsigned seen = notifications_.load(relaxed);
    lock.unlock();
    if (mistake("counts_after_unlock")) seen = notifications_.load(relaxed);
    notifications_.wait(seen, relaxed);
    lock.lock();
  }

  void notify_all() {
    notifications_.fetch_add(1, relaxed);
    notifications_.notify_all();
  }

 private:
  std::atomic<unsigned> notifications_ = 0;
};

int main() {
  std::mutex mutex;
  Condition changed;
  int turn = 0;
  const auto take_turn = [&](int mine) {
    std::unique_lock lock(mutex);
    while (turn != mine) changed.wait(lock);
    ++turn;
    lock.unlock();
    changed.notify_all();
  };
  std::thread second(take_turn, 1), third(take_turn, 2);
  take_turn(0);
  second.join();
  third.join();
  assert(turn == 3);
}
