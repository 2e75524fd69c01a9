// A spin lock hands its holder's view on through the flag. In Cosmo every store does.
// case: clean
// case: crash -DUNLOCK=relaxed
// case: clean model=cosmo -DUNLOCK=relaxed
#include "support/hand_over.hpp"

class SpinLock {
 public:
  void lock(int /*self*/) {
    for (bool held = false; !held_.compare_exchange_weak(held, true); held = false) {
      std::this_thread::yield();
    }
  }
  void unlock(int /*self*/) { held_.store(false, unlock_order); }

 private:
  std::atomic<bool> held_ = false;
};

int main() { check_hand_over<SpinLock>(); }
