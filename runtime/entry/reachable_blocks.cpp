// `viewsan_hand_out_reachable`: a scope around foreign code cannot name what that code keeps.
#include <viewsan/viewsan.h>

#include "base/options.hpp"
#include "resources/leaks.hpp"
#include "resources/reachability.hpp"
#include "resources/scopes.hpp"
#include "threads/section.hpp"

using namespace viewsan::rt;

void viewsan_hand_out_reachable(viewsan_scope scope, const void* frame) {
  const Section thread;
  if (!thread || scope == kNoScope || options().leaks == LeakMode::off) return;
  const KeepErrno keep_errno;
  // The search leaves its marks on the blocks.
  find_leaks(*thread, {.scope = scope,
                       .stack_pointer = address_of(frame),
                       .stacks = LeakQuestion::Stacks::whole,
                       .midway = true});
  const ScopeFamily family(scope);
  const ScopeId parent = parent_of(scope);
  const WorldStop stop(*thread);
  spans.for_each_live_chunk([&](Chunk chunk) {
    Acquisition& acquisition = chunk.block->acquisition;
    if (Reachability::reach_of(chunk) == Reach::reached && family.contains(acquisition.scope)) {
      acquisition.scope = parent;
    }
  });
}
