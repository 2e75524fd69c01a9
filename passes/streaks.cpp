#include "streaks.hpp"

#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/Dominators.h>

#include "creep.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// Each streak costs a test at each end of its scope.
constexpr std::size_t kMostStreaks = 6;
constexpr std::size_t kMostEnds = 16;
constexpr std::size_t kMostScopes = 8;

class ScopeFinder {
 public:
  ScopeFinder(const LoopInfo& loops, const DominatorTree& dominators, ScalarEvolution& evolution)
      : loops_(loops), dominators_(dominators), evolution_(evolution) {}

  void add(Access& access) {
    const Loop* loop = loop_of_streak(access);
    if (loop == nullptr) return;
    // The wider the scope, the longer a streak can grow.
    while (loop->getParentLoop() != nullptr && isMustProgress(loop->getParentLoop()) &&
           ends_of(*loop->getParentLoop())) {
      loop = loop->getParentLoop();
    }
    if (scopes_.size() == kMostScopes && scopes_.lookup(loop).accesses.empty()) return;
    StreakScope& scope = scopes_[loop];
    scope.ends = ends_of(*loop).value_or(Ends());
    if (scope.accesses.size() < kMostStreaks) scope.accesses.push_back(&access);
  }

  [[nodiscard]] std::vector<StreakScope> scopes() const {
    std::vector<StreakScope> all;
    for (const auto& [loop, scope] : scopes_) all.push_back(scope);
    return all;
  }

 private:
  using Ends = decltype(StreakScope::ends);

  // The loop in which the access creeps, unless it could hold a streak back for ever.
  const Loop* loop_of_streak(const Access& access) {
    const Loop* loop = loops_.getLoopFor(access.before->getParent());
    if (loop == nullptr || access.test != Test::cell || access.lanes != nullptr) return nullptr;
    const SCEV* address = evolution_.getSCEV(access.address);
    const bool always_moves = loop->isInnermost() && isa<SCEVAddRecExpr>(address) &&
                              runs_in_every_iteration(*access.before, *loop);
    return (always_moves || isMustProgress(loop)) && ends_of(*loop) &&
                   creeps(*loop, evolution_, address, access.constant_size().value_or(0))
               ? loop
               : nullptr;
  }

  [[nodiscard]] bool runs_in_every_iteration(const Instruction& instruction,
                                             const Loop& loop) const {
    SmallVector<BasicBlock*, 2> latches;
    loop.getLoopLatches(latches);
    return all_of(latches, [&](const BasicBlock* latch) {
      return dominators_.dominates(instruction.getParent(), latch);
    });
  }

  const std::optional<Ends>& ends_of(const Loop& loop) {
    const auto [entry, is_new] = ends_.try_emplace(&loop);
    if (is_new) entry->second = find_ends(loop);
    return entry->second;
  }

  // The barriers and the exits. Nothing if no streak could grow, or if the loop may be waiting for
  // another thread.
  [[nodiscard]] std::optional<Ends> find_ends(const Loop& loop) const {
    Ends ends;
    for (BasicBlock* block : loop.blocks()) {
      for (Instruction& instruction : *block) {
        if (instruction.isVolatile()) return std::nullopt;
        if (!is_barrier(instruction)) continue;
        if (ends.size() == kMostEnds || runs_in_every_iteration(instruction, loop))
          return std::nullopt;
        ends.push_back(&instruction);
      }
    }
    SmallVector<BasicBlock*, 4> exits;
    loop.getUniqueExitBlocks(exits);
    if (exits.empty()) return std::nullopt;
    for (BasicBlock* exit : exits) {
      // Only a barrier leads to a landing pad.
      if (!exit->isEHPad()) ends.push_back(&*exit->getFirstInsertionPt());
    }
    return ends.size() <= kMostEnds ? std::optional(ends) : std::nullopt;
  }

  const LoopInfo& loops_;
  const DominatorTree& dominators_;
  ScalarEvolution& evolution_;
  DenseMap<const Loop*, std::optional<Ends>> ends_;
  MapVector<const Loop*, StreakScope> scopes_;
};

}  // namespace

std::vector<StreakScope> find_streaks(Function& function, FunctionAnalysisManager& analyses,
                                      Accesses& accesses) {
  if (accesses.empty() || function.hasOptNone()) return {};
  const LoopInfo& loops = analyses.getResult<LoopAnalysis>(function);
  if (loops.empty()) return {};
  ScopeFinder finder(loops, analyses.getResult<DominatorTreeAnalysis>(function),
                     analyses.getResult<ScalarEvolutionAnalysis>(function));
  for (Access& access : accesses) finder.add(access);
  return finder.scopes();
}

}  // namespace viewsan::pass
