// usage: three_threads [fork|function COUNT]
//
// Passes a message from one thread through a second to a third: once, in each of COUNT forks, or in
// an exploration of COUNT executions.
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cassert>
#include <cstdlib>
#include <string_view>
#include <thread>
#include <viewsan/explore.hpp>

void relay() {
  int message = 0;
  std::atomic<bool> sent = false;
  std::atomic<bool> passed_on = false;
  std::thread sender([&] {
    message = 42;
    sent.store(true, std::memory_order_release);
  });
  std::thread middle([&] {
    if (sent.load(std::memory_order_acquire)) passed_on.store(true, std::memory_order_release);
  });
  std::thread receiver([&] {
    if (passed_on.load(std::memory_order_acquire)) assert(message == 42);
  });
  sender.join();
  middle.join();
  receiver.join();
}

int main(int argc, char** argv) {
  if (argc != 3) return relay(), 0;
  const std::uint64_t count = std::atol(argv[2]);
  if (std::string_view(argv[1]) == "function") {
    return viewsan::explore(relay, {.runs = count}).executions != count;
  }
  int status = 0;
  for (std::uint64_t i = 0; i < count && status == 0; ++i) {
    if (fork() == 0) relay(), _exit(0);
    wait(&status);
  }
  return status != 0;
}
