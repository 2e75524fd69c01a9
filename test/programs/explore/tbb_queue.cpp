// The fences that keep this queue from losing a wake-up lie in the prebuilt libtbb.
// case: clean full explore runs=1000 -ltbb
// case: deadlock full explore -ltbb env:BROKEN=1
#include "../support/scenario.h"

#include <tbb/concurrent_queue.h>

#include <thread>

SCENARIO(every_item_arrives) {
  tbb::concurrent_bounded_queue<int> queue;
  queue.set_capacity(1);
  std::thread first([&] { queue.push(1); });
  std::thread second([&] { broken ? void(queue.try_push(2)) : queue.push(2); });
  int sum = 0;
  for (int i = 0, item = 0; i < 2; ++i) queue.pop(item), sum += item;
  first.join();
  second.join();
  CHECK(sum == 3);
}
