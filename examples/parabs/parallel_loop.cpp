// A parallel loop splits its range in two, offers one half to the pool, and does the other.
// case: clean explore full leaks=strict
// case: data-race|crash explore full -DMISTAKE=does_not_wait
#include <cassert>

#include "future.hpp"

void parallel_for(Pool::Context context, int begin, int end, const auto& body) {
  if (end - begin == 1) body(begin);
  if (end - begin <= 1) return;
  const int middle = begin + (end - begin) / 2;
  const Future<bool> upper(context, [=, &body](Pool::Context runner) {
    parallel_for(runner, middle, end, body);
    return true;
  });
  parallel_for(context, begin, middle, body);
  if (!mistake("does_not_wait")) upper.wait(context);
}

int main() {
  int visits[4] = {};
  const auto visit = [&](int index) { ++visits[index]; };
  Pool pool;
  parallel_for(pool.context(), 0, 4, visit);
  for (const int count : visits) assert(count == 1);
}
