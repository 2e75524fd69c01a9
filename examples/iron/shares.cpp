// Any share may read. Writing and releasing take the whole, so every part has to come back.
// case: clean
// case: permission -DWRITES_EARLY
// case: leak -DNEVER_RETURNED
#include <cstdio>
#include <thread>
#include <viewsan/resources.hpp>

int main() {
  int limit = 10;
  viewsan::Share<int> mine("limit", &limit);
  viewsan::Share<int> lent = mine.split(1, 3);
  std::thread([&] { std::printf("%d\n", lent.read()); }).join();
#ifdef WRITES_EARLY
  mine.write() = 15;
#endif
#ifndef NEVER_RETURNED
  mine.join(std::move(lent));
  mine.write() = 20;
  mine.release();
#endif
}
