// A thread keeps loading an atomic between releases. All but its last load are ordered before the
// plain write that ends the atomic.
// case: data-race here
// expect: Atomic read that it has not seen
// case: clean -DORDERED
#include "turns.h"

alignas(8) std::atomic<long> polled;
std::atomic<int> progress;

int main() {
  std::thread poller([] {
    for (int i = 1; i <= 100; ++i) {
      keep(polled.load(std::memory_order_acquire));
      progress.store(i, std::memory_order_release);
    }
    keep(polled.load(std::memory_order_acquire));  // HERE
    end_turn();
  });
  wait_for_turn(1);
  keep(progress.load(std::memory_order_acquire));
  *reinterpret_cast<volatile long*>(&polled) = 0;  // HERE
  poller.join();
}
