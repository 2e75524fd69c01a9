// Replaces the checks inside a loop by checks before it. A thread's view cannot change in a loop
// without barriers, so the verdicts are the same as long as exactly the same bytes are covered.
#pragma once

#include "access.hpp"

namespace llvm {
class DominatorTree;
class LoopInfo;
class ScalarEvolution;
}  // namespace llvm

namespace viewsan::pass {

void hoist_from_loops(llvm::LoopInfo& loops, llvm::DominatorTree& dominators,
                      llvm::ScalarEvolution& evolution, Accesses& accesses);

}  // namespace viewsan::pass
