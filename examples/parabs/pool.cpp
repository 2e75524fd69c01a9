// Every task runs once, and a worker wakes for it even when its submitter does not help.
// case: clean explore full leaks=strict
// case: deadlock explore full -DMISTAKE=no_second_look
// case: deadlock explore full -DMISTAKE=unfenced_notify
#include "pool.hpp"

#include <cassert>
#include <latch>

int main() {
  int outer_runs = 0, inner_runs = 0;
  std::latch started(1);
  {
    Pool pool;
    pool.context().submit([&](Pool::Context context) {
      ++outer_runs;
      started.count_down();
      context.submit([&](Pool::Context) { ++inner_runs; });
    });
    started.wait();
  }
  assert(outer_runs == 1 && inner_runs == 1);
}
