#include "hoist.hpp"

#include <llvm/Analysis/LoopInfo.h>

#include "quiet_loop.hpp"

namespace viewsan::pass {

using namespace llvm;

// Inner loops come first, so that their checks can move on outwards.
void hoist_from_loops(LoopInfo& loops, DominatorTree& dominators, ScalarEvolution& evolution,
                      Accesses& accesses) {
  DenseMap<const Loop*, AccessList> directly_in = by_loop(loops, accesses);
  for (Loop* loop : quiet_loops(loops, dominators)) {
    const AccessList inside = directly_in.lookup(loop);
    if (inside.empty()) continue;
    const QuietLoop quiet(*loop, dominators, evolution);
    for (const Sweep& sweep : quiet.sweeps(inside)) {
      const std::optional<Access> whole = quiet.at_entry(sweep);
      if (!whole) continue;
      for (Access* access : sweep.accesses) access->dropped = true;
      *sweep.accesses.front() = *whole;
      directly_in[loop->getParentLoop()].push_back(sweep.accesses.front());
    }
  }
  erase_dropped(accesses);
}

}  // namespace viewsan::pass
