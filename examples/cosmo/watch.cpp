// A watch keeps an object's history of writes, and tells which of them the reader has seen.
// case: clean
// case: crash here -DLOAD=relaxed
#include <cassert>
#include <cstdio>
#include <thread>
#include <viewsan/views.hpp>

#ifndef LOAD
#define LOAD acquire
#endif

volatile int level = 1;
std::atomic<bool> done;

int main() {
  const viewsan::Watch watch(level);
  level = 2;
  const std::jthread writer([] {
    level = 3;
    level = 4;
    done.store(true, std::memory_order::release);
  });
  while (!done.load(std::memory_order::LOAD)) std::this_thread::yield();

  const auto history = watch.history();
  for (int expected = 1; const auto& write : history) {
    std::printf("%d by thread %u at line %d\n", write.value, write.thread, write.line);
    assert(write.value == expected++);
    assert(write.seen);  // HERE
  }
  assert(!VIEWSAN_ENABLED || history.size() == 4);
}
