#include "reruns.hpp"

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/IR/Dominators.h>

namespace viewsan::pass {

using namespace llvm;

namespace {

// With fewer tests in an iteration, a short loop would not earn the question back.
constexpr std::size_t kFewestTests = 4;

}  // namespace

std::vector<Rerun> find_reruns(Function& function, FunctionAnalysisManager& analyses,
                               Accesses& accesses) {
  if (accesses.size() < kFewestTests || function.hasOptNone()) return {};
  LoopInfo& loops = analyses.getResult<LoopAnalysis>(function);
  if (loops.empty()) return {};
  DominatorTree& dominators = analyses.getResult<DominatorTreeAnalysis>(function);
  const DenseMap<const Loop*, AccessList> directly_in = by_loop(loops, accesses);
  std::vector<Rerun> reruns;
  for (Loop* loop : quiet_loops(loops, dominators)) {
    const AccessList inside = directly_in.lookup(loop);
    if (inside.size() < kFewestTests) continue;
    const QuietLoop quiet(*loop, dominators, analyses.getResult<ScalarEvolutionAnalysis>(function));
    for (const Sweep& sweep : quiet.sweeps(inside, QuietLoop::Lines::any)) {
      if (sweep.accesses.size() < kFewestTests) continue;
      if (const std::optional<Access> whole = quiet.at_entry(sweep)) {
        reruns.push_back({.whole = *whole, .accesses = sweep.accesses});
      }
    }
  }
  return reruns;
}

}  // namespace viewsan::pass
