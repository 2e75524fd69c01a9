// A release store leaves the writer's view in the flag, and an acquire load collects it.
// case: clean
// case: crash here -DSTORE=relaxed
// case: clean model=cosmo -DSTORE=relaxed
#include <cassert>
#include <cstdio>
#include <thread>
#include <viewsan/views.hpp>

#ifndef STORE
#define STORE release
#endif

int payload;
std::atomic<bool> ready;

int main() {
  const std::jthread writer([] {
    payload = 42;
    ready.store(true, std::memory_order::STORE);
  });
  while (!ready.load(std::memory_order::acquire)) std::this_thread::yield();
  const viewsan::View stored = viewsan::stored_view(ready);
  std::printf("the flag holds %s\n", to_string(stored).c_str());
  assert(stored <= viewsan::View::current());
  assert(viewsan::has_seen_latest(payload));  // HERE
}
