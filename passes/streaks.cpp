#include "streaks.hpp"

#include <llvm/ADT/MapVector.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/Instructions.h>

namespace viewsan::pass {

using namespace llvm;

namespace {

// Each streak costs a test at each end of its scope.
constexpr std::size_t kMostStreaks = 6;
constexpr std::size_t kMostEnds = 8;
constexpr std::size_t kMostScopes = 8;

// Guesses whether an address moves by so little that its accesses leave no gaps. A wrong guess
// costs only time, since the runtime looks at the addresses themselves.
class CreepFinder {
 public:
  CreepFinder(const Loop& loop, ScalarEvolution& evolution) : loop_(loop), evolution_(evolution) {}

  // Whether an iteration moves `value`, but by at most `most`.
  [[nodiscard]] bool creeps(const SCEV* value, std::uint64_t most) const {
    if (const auto* walk = dyn_cast<SCEVAddRecExpr>(value)) {
      return walk->getLoop() == &loop_ && is_within(walk->getStepRecurrence(evolution_), most);
    }
    if (const auto* sum = dyn_cast<SCEVAddExpr>(value)) {
      const auto varies = [&](const SCEV* term) {
        return !evolution_.isLoopInvariant(term, &loop_);
      };
      return count_if(sum->operands(), varies) == 1 &&
             creeps(*find_if(sum->operands(), varies), most);
    }
    if (const auto* product = dyn_cast<SCEVMulExpr>(value)) {
      const auto* factor = dyn_cast<SCEVConstant>(product->getOperand(0));
      return factor != nullptr && product->getNumOperands() == 2 &&
             creeps(product->getOperand(1), most / factor->getAPInt().abs().getLimitedValue());
    }
    if (const auto* cast = dyn_cast<SCEVCastExpr>(value)) return creeps(cast->getOperand(0), most);
    const auto* unknown = dyn_cast<SCEVUnknown>(value);
    auto* cursor = unknown == nullptr ? nullptr : dyn_cast<PHINode>(unknown->getValue());
    return cursor != nullptr && cursor->getParent() == loop_.getHeader() &&
           all_of(cursor->blocks(), [&](const BasicBlock* from) {
             return !loop_.contains(from) || stays_near(*cursor->getIncomingValueForBlock(from),
                                                        *value, most, kDeepestChoice);
           });
  }

 private:
  static constexpr unsigned kDeepestChoice = 3;

  [[nodiscard]] bool is_within(const SCEV* step, std::uint64_t most) const {
    if (isa<SCEVCouldNotCompute>(step)) return false;
    const ConstantRange range = evolution_.getSignedRange(step);
    return range.getSignedMin().abs().ule(most) && range.getSignedMax().abs().ule(most);
  }

  [[nodiscard]] bool stays_near(Value& next, const SCEV& cursor, std::uint64_t most,
                                unsigned depth) const {
    if (is_within(evolution_.getMinusSCEV(evolution_.getSCEV(&next), &cursor), most)) return true;
    if (depth == 0 || !isa<PHINode, SelectInst>(next)) return false;
    return all_of(drop_begin(cast<User>(next).operands(), isa<SelectInst>(next) ? 1 : 0),
                  [&](Value* choice) { return stays_near(*choice, cursor, most, depth - 1); });
  }

  const Loop& loop_;
  ScalarEvolution& evolution_;
};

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
    if (scopes_.size() == kMostScopes && scopes_.count(loop) == 0) return;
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
                   CreepFinder(*loop, evolution_)
                       .creeps(address, access.constant_size().value_or(0))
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

  // The barriers and the exits. Nothing if no streak could grow, or if the loop
  // may be waiting for another thread.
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
