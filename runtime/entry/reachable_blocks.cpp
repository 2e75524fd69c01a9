// `viewsan_hand_out_reachable`: a scope around foreign code cannot name what that code keeps.
#include <viewsan/viewsan.h>

#include "base/options.hpp"
#include "intercept/wrap.hpp"
#include "resources/leaks.hpp"
#include "resources/reachability.hpp"
#include "resources/scopes.hpp"

using namespace viewsan::rt;

VIEWSAN_WITH_SAVED_REGISTERS(viewsan_hand_out_reachable, viewsan_hand_out_reachable_at);
extern "C" [[gnu::used]] void viewsan_hand_out_reachable_at(Address stack_pointer, ScopeId scope) {
  const Section thread;
  if (!thread || scope == kNoScope || options().leaks == LeakMode::off) return;
  const KeepErrno keep_errno;
  // The search leaves its marks on the blocks.
  find_leaks(*thread, {.scope = scope,
                       .stack_pointer = stack_pointer,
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
