// `membarrier` puts a fence into every thread of the process, wherever that is at the time. So all
// that the others did before comes before what the caller does next, and the other way round.
#include <linux/membarrier.h>

#include "explore/hooks.hpp"
#include "intercept/rows.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

constexpr int kFences = MEMBARRIER_CMD_GLOBAL | MEMBARRIER_CMD_GLOBAL_EXPEDITED |
                        MEMBARRIER_CMD_PRIVATE_EXPEDITED |
                        MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE;

// A stop of the world shuts every gate, so each thread takes up its new time at its next miss.
void exchange_views(Thread& self) {
  const WorldStop stop(self);
  const View before = self.views.current();
  for (Thread* other : live_threads()) {
    if (other == &self) continue;
    self.views.acquire(other->views.current());
    other->views.advance();
    other->views.acquire(before);
  }
  self.views.advance();
}

}  // namespace

VIEWSAN_AROUND_SYSTEM_CALL(membarrier) {
  const Word result = real(a, b, c, d, e, f);
  if (!if_done(result) || (as_int(a) & kFences) == 0) return result;
  if (explore::is_explored()) explore::before_fencing_all();
  observe(exchange_views);
  return result;
}

}  // namespace viewsan::rt
