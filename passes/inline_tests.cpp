#include "inline_tests.hpp"

#include <llvm/ADT/DepthFirstIterator.h>
#include <llvm/ADT/MapVector.h>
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

constexpr std::size_t kMostChecksInSearch = 4;
constexpr std::size_t kMostChecksAroundSearch = 12;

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

// A search is a short loop that only reads, and jumps about. Threads often do that side by side, in
// one tree or table. The same goes for what a search has found, and for a short loop around it.
class SearchFinder {
 public:
  SearchFinder(const LoopInfo& loops, ScalarEvolution& evolution, const Accesses& accesses)
      : loops_(loops), evolution_(evolution) {
    MapVector<const Loop*, SmallVector<const Access*, 4>> in_loop;
    for (const Access& access : accesses) in_loop[loop_of(*access.before)].push_back(&access);
    for (const auto& [loop, checks] : in_loop) {
      if (loop == nullptr || !is_search(*loop, checks)) continue;
      searches_.insert(loop);
      const Loop* around = loop->getParentLoop();
      if (around != nullptr && in_loop.lookup(around).size() <= kMostChecksAroundSearch) {
        searches_.insert(around);
      }
    }
  }

  [[nodiscard]] bool is_part_of_search(const Access& access) const {
    if (searches_.empty() || !is_jumping_read(&access)) return false;
    const auto* found = dyn_cast<Instruction>(getUnderlyingObject(access.address));
    return searches_.contains(loop_of(*access.before)) ||
           (found != nullptr && searches_.contains(loop_of(*found)));
  }

 private:
  [[nodiscard]] const Loop* loop_of(const Instruction& instruction) const {
    return loops_.getLoopFor(instruction.getParent());
  }

  [[nodiscard]] bool is_jumping_read(const Access* access) const {
    return access->kind == Kind::read && access->lanes == nullptr &&
           !isa<SCEVAddRecExpr>(evolution_.getSCEV(access->address));
  }

  [[nodiscard]] bool is_search(const Loop& loop, ArrayRef<const Access*> checks) const {
    return loop.isInnermost() && checks.size() <= kMostChecksInSearch &&
           all_of(checks, [](const Access* check) { return check->kind == Kind::read; }) &&
           any_of(checks, [&](const Access* check) { return is_jumping_read(check); }) &&
           !has_barrier(loop);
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
    const std::uint64_t size = accesses[i].constant_size().value_or(0);
    if (size != 0 && size <= kMaxInlineSize && usual.contains(accesses[i].before->getParent())) {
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
    if (searches.is_part_of_search(accesses[index])) accesses[index].test = Test::filter_and_cell;
  }
}

}  // namespace viewsan::pass
