// A ticket lock hands the view on through the number being served; the tickets need no order.
// case: clean
// case: crash -DUNLOCK=relaxed
// case: clean model=cosmo -DUNLOCK=relaxed
#include "support/hand_over.hpp"

class TicketLock {
 public:
  void lock(int /*self*/) {
    const int ticket = next_.fetch_add(1, std::memory_order::relaxed);
    while (serving_ != ticket) std::this_thread::yield();
  }
  void unlock(int /*self*/) { serving_.store(serving_ + 1, unlock_order); }

 private:
  std::atomic<int> next_ = 0;
  std::atomic<int> serving_ = 0;
};

int main() { check_hand_over<TicketLock>(); }
