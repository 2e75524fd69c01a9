// Ownership moves to a thread that nobody joins. The scope waits for it, and for those it starts.
// case: clean
// case: leak here -DFORGETS
#include <thread>
#include <viewsan/resources.hpp>

void consume([[maybe_unused]] int* message) {
#ifndef FORGETS
  delete message;
#endif
}

int main() {
  const viewsan::LeakScope scope;
  std::thread([] {
    int* message = new int(42);  // HERE
    std::thread(consume, message).detach();
  }).detach();
}
