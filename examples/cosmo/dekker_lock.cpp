// Dekker's lock hands the view on through the turn, or through the flag that its holder lowers.
// case: clean
// case: crash -DUNLOCK=relaxed
// case: clean model=cosmo -DUNLOCK=relaxed
#include "support/hand_over.hpp"

class DekkerLock {
 public:
  void lock(int self) {
    wants_[self] = true;
    while (wants_[1 - self]) {
      if (turn_ == self) continue;
      wants_[self] = false;
      while (turn_ != self) std::this_thread::yield();
      wants_[self] = true;
    }
  }
  void unlock(int self) {
    turn_.store(1 - self, unlock_order);
    wants_[self].store(false, unlock_order);
  }

 private:
  std::atomic<bool> wants_[2] = {false, false};
  std::atomic<int> turn_ = 0;
};

int main() { check_hand_over<DekkerLock>(); }
