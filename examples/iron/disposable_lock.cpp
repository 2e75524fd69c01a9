// A lock holds a resource for all its users. The last user to leave must take it out.
// case: clean
// case: leak -DNOBODY_DISPOSES
// case: permission -DDISPOSES_EARLY
#include <mutex>
#include <thread>
#include <viewsan/resources.hpp>

std::mutex lock;
int counter;

void count(const viewsan::Invariant<int>& holder) {
  const std::lock_guard guard(lock);
  ++holder.open();
}

int main() {
  viewsan::Invariant<int> mine(viewsan::Share<int>("counter", &counter));
  viewsan::Invariant<int> theirs = mine.add_holder();
  std::thread worker(count, std::cref(theirs));
  count(mine);
  worker.join();
#ifndef DISPOSES_EARLY
  theirs.leave();
#endif
#ifndef NOBODY_DISPOSES
  mine.take_out().release();
#endif
}
