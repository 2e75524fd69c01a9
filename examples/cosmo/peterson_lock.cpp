// Peterson's lock hands the view on through the flag that its holder lowers.
// case: clean
// case: crash -DUNLOCK=relaxed
// case: clean model=cosmo -DUNLOCK=relaxed
#include "support/hand_over.hpp"

class PetersonLock {
 public:
  void lock(int self) {
    wants_[self] = true;
    yields_ = self;
    while (wants_[1 - self] && yields_ == self) std::this_thread::yield();
  }
  void unlock(int self) { wants_[self].store(false, unlock_order); }

 private:
  std::atomic<bool> wants_[2] = {false, false};
  std::atomic<int> yields_ = 0;
};

int main() { check_hand_over<PetersonLock>(); }
