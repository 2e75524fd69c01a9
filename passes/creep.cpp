#include "creep.hpp"

#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/IR/Instructions.h>

namespace viewsan::pass {

using namespace llvm;

namespace {

// How far values are followed through choices and loads.
constexpr unsigned kDeepest = 3;
constexpr unsigned kMostChoices = 16;

template <class Instruction>
Instruction* as_instruction(const SCEV* value) {
  const auto* unknown = dyn_cast<SCEVUnknown>(value);
  return unknown == nullptr ? nullptr : dyn_cast<Instruction>(unknown->getValue());
}

// NOLINTBEGIN(misc-no-recursion): it follows expressions.
class CreepFinder {
 public:
  CreepFinder(const Loop& loop, ScalarEvolution& evolution) : loop_(loop), evolution_(evolution) {}

  // Whether an iteration may move `value` by at most `most`.
  [[nodiscard]] bool creeps(const SCEV* value, std::uint64_t most) const {
    if (const auto* walk = dyn_cast<SCEVAddRecExpr>(value)) {
      return walk->getLoop() == &loop_ && is_small_step(walk->getStepRecurrence(evolution_), most);
    }
    if (const auto* sum = dyn_cast<SCEVAddExpr>(value)) {
      const auto* cursor =
          find_if(sum->operands(), [&](const SCEV* term) { return creeps(term, most); });
      return cursor != sum->operands().end() && all_of(sum->operands(), [&](const SCEV* term) {
               return term == *cursor || is_steady(term, kDeepest);
             });
    }
    if (const auto* product = dyn_cast<SCEVMulExpr>(value)) {
      const auto* factor = dyn_cast<SCEVConstant>(product->getOperand(0));
      return factor != nullptr && product->getNumOperands() == 2 &&
             creeps(product->getOperand(1), most / factor->getAPInt().abs().getLimitedValue());
    }
    if (const auto* cast = dyn_cast<SCEVCastExpr>(value)) return creeps(cast->getOperand(0), most);
    if (auto* load = as_instruction<LoadInst>(value)) return is_stepped_in_memory(*load, most);
    auto* cursor = as_instruction<PHINode>(value);
    return cursor != nullptr && cursor->getParent() == loop_.getHeader() &&
           is_step_from(*cursor, *cursor, most, kDeepest + 1);
  }

 private:
  // A container's fields are loaded anew wherever a store might have changed them.
  [[nodiscard]] bool is_steady(const SCEV* value, unsigned depth) const {
    if (evolution_.isLoopInvariant(value, &loop_)) return true;
    if (const auto* sum = dyn_cast<SCEVAddExpr>(value)) {
      return all_of(sum->operands(), [&](const SCEV* term) { return is_steady(term, depth); });
    }
    auto* load = as_instruction<LoadInst>(value);
    return load != nullptr && depth != 0 &&
           is_steady(evolution_.getSCEV(load->getPointerOperand()), depth - 1);
  }

  // As in `*stream->next++`.
  [[nodiscard]] bool is_stepped_in_memory(LoadInst& cursor, std::uint64_t most) const {
    const auto stores_back = [&](const User* user) {
      const auto* store = dyn_cast<StoreInst>(user);
      return store != nullptr && store->getPointerOperand() == cursor.getPointerOperand();
    };
    return loop_.contains(&cursor) && is_steady(evolution_.getSCEV(&cursor), kDeepest) &&
           any_of(cursor.users(), [&](User* next) {
             return next->getType() == cursor.getType() && any_of(next->users(), stores_back) &&
                    is_step_from(*next, cursor, most, 0);
           });
  }

  [[nodiscard]] bool is_step_from(Value& next, Value& cursor, std::uint64_t most,
                                  unsigned depth) const {
    if (is_small_step(
            evolution_.getMinusSCEV(evolution_.getSCEV(&next), evolution_.getSCEV(&cursor)), most))
      return true;
    if (depth == 0 || !isa<PHINode, SelectInst>(next) || !loop_.contains(cast<Instruction>(&next)))
      return false;
    return cast<User>(next).getNumOperands() <= kMostChoices &&
           any_of(drop_begin(cast<User>(next).operands(), isa<SelectInst>(next) ? 1 : 0),
                  [&](Value* choice) {
                    return choice != &cursor && is_step_from(*choice, cursor, most, depth - 1);
                  });
  }

  [[nodiscard]] bool is_small_step(const SCEV* step, std::uint64_t most) const {
    if (isa<SCEVCouldNotCompute>(step) || step->isZero()) return false;
    const ConstantRange range = evolution_.getSignedRange(step);
    return range.getSignedMin().abs().ule(most) && range.getSignedMax().abs().ule(most);
  }

  const Loop& loop_;
  ScalarEvolution& evolution_;
};
// NOLINTEND(misc-no-recursion)

}  // namespace

bool creeps(const Loop& loop, ScalarEvolution& evolution, const SCEV* address,
            std::uint64_t access_size) {
  return CreepFinder(loop, evolution).creeps(address, access_size);
}

}  // namespace viewsan::pass
