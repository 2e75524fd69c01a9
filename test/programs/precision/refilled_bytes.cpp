// Each byte of a word is written at a time of its own. A reader has seen the first three.
// case: data-race here -DREAD_BYTE=3
// case: clean -DREAD_BYTE=2
#include "turns.h"

alignas(8) volatile char bytes[8];
std::atomic<int> progress, elsewhere;

int main() {
  std::jthread reader([] {
    wait_for_turn(1);
    keep(progress.load(std::memory_order_acquire));
    keep(bytes[READ_BYTE]);  // HERE
  });
  for (int i = 0; i < 3; ++i) {
    bytes[i] = 1;
    progress.store(i, std::memory_order_release);
  }
  bytes[3] = 1;  // HERE
  for (int i = 4; i < 8; ++i) {
    elsewhere.store(i, std::memory_order_release);
    bytes[i] = 1;
  }
  end_turn();
}
