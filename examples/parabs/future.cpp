// Futures nest deeper than the pool has threads, and each result reaches its waiter.
// case: clean explore full leaks=strict
// case: data-race explore full -DMISTAKE=relaxed_result
// case: livelock explore full -DMISTAKE=idle_wait
#include "future.hpp"

#include <cassert>

int fibonacci(Pool::Context context, int n) {
  if (n < 2) return n;
  const Future<int> larger(context, [n](Pool::Context runner) { return fibonacci(runner, n - 1); });
  const int smaller = fibonacci(context, n - 2);
  return smaller + larger.wait(context);
}

int main() {
  Pool pool;
  assert(fibonacci(pool.context(), 4) == 3);
}
