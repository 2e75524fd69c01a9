// A message is sent with orders too weak to carry it, and then lost.
#include <atomic>
#include <thread>

int* message;
std::atomic<bool> ready;

int main() {
  std::thread sender([] {
    message = new int(42);  // HERE
    ready.store(true, std::memory_order_relaxed);
  });
  while (!ready.load(std::memory_order_relaxed)) std::this_thread::yield();
  const bool arrived = message != nullptr;  // HERE
  sender.join();
  message = nullptr;
  return !arrived;
}

// case: data-race|leak here
// expect: SUMMARY: ViewSanitizer: data-race
// expect: SUMMARY: ViewSanitizer: leak
