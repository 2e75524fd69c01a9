#include "inline_tests.hpp"

#include <llvm/ADT/DepthFirstIterator.h>
#include <llvm/ADT/PostOrderIterator.h>
#include <llvm/Analysis/BlockFrequencyInfo.h>
#include <llvm/Analysis/BranchProbabilityInfo.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/Instructions.h>

#include <algorithm>

namespace viewsan::pass {

using namespace llvm;

namespace {

// A function gets so many tests, and one more for every few further checks up to a limit. Each adds
// two blocks, and parts of the back end are quadratic in their number.
constexpr std::size_t kAlwaysTested = 64;
constexpr std::size_t kChecksPerFurtherTest = 4;
constexpr std::size_t kMostTests = 2000;

// Past this many checks, a loop is no mere search or table look-up.
constexpr unsigned kMostChecksInSearch = 4;

// The blocks that run without an exception and do not lead straight to one, or to the program's
// end.
SmallPtrSet<const BasicBlock*, 32> usual_blocks(const Function& function) {
  df_iterator_default_set<const BasicBlock*> seen;
  for (const BasicBlock& block : function) {
    if (block.isEHPad()) seen.insert(&block);
  }
  SmallPtrSet<const BasicBlock*, 32> usual;
  for (const BasicBlock* block : depth_first_ext(&function, seen)) usual.insert(block);
  for (const BasicBlock* block : post_order(&function)) {
    const bool goes_on =
        isa<ReturnInst>(block->getTerminator()) ||
        any_of(successors(block), [&](auto* next) { return usual.contains(next); });
    if (!goes_on) usual.erase(block);
  }
  return usual;
}

// Reads that jump about in a short loop that only reads, and reads of what such a loop has found.
// Threads often do that side by side, in one tree or table.
class SearchFinder {
 public:
  SearchFinder(const LoopInfo& loops, ScalarEvolution& evolution, const Accesses& accesses)
      : loops_(loops), evolution_(evolution) {
    DenseMap<const Loop*, unsigned> checks;
    for (const Access& access : accesses) {
      checks[loop_of(*access.before)] += access.kind == Kind::read ? 1 : kMostChecksInSearch + 1;
    }
    for (const auto& [loop, count] : checks) {
      if (loop != nullptr && loop->isInnermost() && count <= kMostChecksInSearch &&
          none_of(loop->blocks(), [](auto* body) { return any_of(*body, is_barrier); })) {
        searches_.insert(loop);
      }
    }
  }

  [[nodiscard]] bool is_part_of_search(const Access& access) const {
    if (access.kind != Kind::read || access.lanes != nullptr || searches_.empty()) return false;
    if (searches_.contains(loop_of(*access.before))) return jumps(access.address);
    const auto* found = dyn_cast<Instruction>(getUnderlyingObject(access.address));
    return found != nullptr && searches_.contains(loop_of(*found)) && jumps(access.address);
  }

 private:
  [[nodiscard]] const Loop* loop_of(const Instruction& instruction) const {
    return loops_.getLoopFor(instruction.getParent());
  }
  [[nodiscard]] bool jumps(Value* address) const {
    return !isa<SCEVAddRecExpr>(evolution_.getSCEV(address));
  }

  const LoopInfo& loops_;
  ScalarEvolution& evolution_;
  SmallPtrSet<const Loop*, 8> searches_;
};

// Keeps the indices of the accesses that are likely to run most often.
void keep_most_frequent(Function& function, const LoopInfo& loops, const Accesses& accesses,
                        std::vector<std::size_t>& indices) {
  if (indices.size() <= kAlwaysTested) return;
  const BranchProbabilityInfo probabilities(function, loops);
  const BlockFrequencyInfo frequencies(function, probabilities, loops);
  const auto frequency = [&](std::size_t index) {
    return frequencies.getBlockFreq(accesses[index].before->getParent()).getFrequency();
  };
  llvm::sort(indices, [&](std::size_t one, std::size_t other) {
    return frequency(one) != frequency(other) ? frequency(one) > frequency(other) : one < other;
  });
  const std::size_t further = (indices.size() - kAlwaysTested) / kChecksPerFurtherTest;
  indices.resize(std::min(kAlwaysTested + further, kMostTests));
}

}  // namespace

void choose_tests(Function& function, FunctionAnalysisManager& analyses, Accesses& accesses) {
  // Unoptimised code spills every live value around a hit test, which makes it much larger.
  if (function.hasOptNone() || accesses.empty()) return;
  const auto usual = usual_blocks(function);
  std::vector<std::size_t> tested;
  for (std::size_t i = 0; i < accesses.size(); ++i) {
    if (accesses[i].constant_size() && usual.contains(accesses[i].before->getParent())) {
      tested.push_back(i);
    }
  }
  const LoopInfo& loops = analyses.getResult<LoopAnalysis>(function);
  keep_most_frequent(function, loops, accesses, tested);
  for (const std::size_t index : tested) accesses[index].test = Test::cell;
  if (loops.empty()) return;
  const SearchFinder searches(loops, analyses.getResult<ScalarEvolutionAnalysis>(function),
                              accesses);
  for (const std::size_t index : tested) {
    if (searches.is_part_of_search(accesses[index])) accesses[index].test = Test::sheet_and_cell;
  }
}

}  // namespace viewsan::pass
