#include "unsafe_locals.hpp"

#include <llvm/Analysis/StackSafetyAnalysis.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

#include <viewsan/contract.hpp>

#include "markers.hpp"
#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// What unoptimised code does with a scalar by its name.
struct DirectUses {
  bool is_read = false;
  bool is_written = false;
  bool is_volatile = false;
  bool is_made_integer = false;
  bool is_measured = false;  // Its address is subtracted from another, or ordered with one.

  void add(const Value& address) {  // NOLINT(misc-no-recursion)
    for (const User* user : address.users()) {
      const auto* store = dyn_cast<StoreInst>(user);
      const auto* comparison = dyn_cast<ICmpInst>(user);
      const bool stores_to_it = store != nullptr && store->getPointerOperand() == &address;
      is_read |= isa<LoadInst>(user);
      is_written |= stores_to_it;
      is_volatile |= stores_to_it && store->isVolatile();
      is_made_integer |= isa<PtrToIntInst>(user);
      is_measured |=
          isa<SubOperator>(user) || (comparison != nullptr && comparison->isRelational());
      if (isa<CastInst>(user)) add(*user);
    }
  }
};

// Where unoptimised code passes an address on to: through a variable, or into a function. Returns
// false if it may be used for an access, or goes out of sight.
bool follow(const Use& use, SmallSetVector<const Value*, 8>& copies) {
  const User* user = use.getUser();
  if (isa<CastInst>(user)) copies.insert(user);
  if (const auto* store = dyn_cast<StoreInst>(user)) {
    const auto* variable = dyn_cast<AllocaInst>(store->getPointerOperand());
    if (use.getOperandNo() == StoreInst::getPointerOperandIndex() || variable == nullptr ||
        !isAllocaPromotable(variable))
      return false;
    for (const User* each : variable->users()) {
      if (isa<LoadInst>(each)) copies.insert(each);
    }
    return true;
  }
  const auto* call = dyn_cast<CallBase>(user);
  if (call == nullptr || call->isLifetimeStartOrEnd())
    return call != nullptr || isa<CastInst, ICmpInst, SubOperator>(user);
  const Function* callee = call->getCalledFunction();
  if (callee == nullptr || callee->isDeclaration() || callee->isInterposable() ||
      use.getOperandNo() >= callee->arg_size()) {
    return false;
  }
  copies.insert(callee->getArg(use.getOperandNo()));
  return true;
}

// As where one function passes a local to another, to learn which way the stack grows.
bool is_only_compared(const AllocaInst& slot) {
  constexpr std::size_t kMostCopies = 32;
  SmallSetVector<const Value*, 8> copies;
  copies.insert(&slot);
  for (std::size_t i = 0; i < copies.size(); ++i) {
    for (const Use& use : copies[i]->uses()) {
      const bool is_by_name = i == 0 && getLoadStorePointerOperand(use.getUser()) == &slot;
      if (copies.size() > kMostCopies || (!is_by_name && !follow(use, copies))) return false;
    }
  }
  return copies.size() > 1;
}

bool is_stack_probe(const AllocaInst& slot) {
  if (slot.isArrayAllocation() || !slot.getAllocatedType()->isIntOrPtrTy()) return false;
  if (is_only_compared(slot)) return true;
  DirectUses uses;
  uses.add(slot);
  if (uses.is_measured || uses.is_read) return uses.is_measured;
  return slot.getAllocatedType()->isIntegerTy(8)
             ? !uses.is_written || uses.is_volatile || uses.is_made_integer
             : !uses.is_written && uses.is_made_integer;
}

// The back end needs to see some locals in the frame. A `va_list` only points into it.
bool must_stay(const AllocaInst& slot) {
  static constexpr std::array<Intrinsic::ID, 4> kNeedFrame = {
      Intrinsic::vastart, Intrinsic::vacopy, Intrinsic::localescape, Intrinsic::eh_sjlj_setjmp};
  SmallVector<const User*, 8> users(slot.users());
  for (std::size_t i = 0; i < users.size(); ++i) {
    if (isa<BitCastInst, GetElementPtrInst>(users[i])) append_range(users, users[i]->users());
    const auto* intrinsic = dyn_cast<IntrinsicInst>(users[i]);
    if (intrinsic != nullptr && is_contained(kNeedFrame, intrinsic->getIntrinsicID())) {
      return true;
    }
  }
  return slot.isSwiftError() || slot.isUsedWithInAlloca() || slot.hasMetadata(kStackProbe) ||
         slot.getAlign().value() > contract::kLargestLentAlignment;
}

bool has_only_fixed_accesses(const Value& pointer) {     // NOLINT(misc-no-recursion)
  return all_of(pointer.users(), [](const User* user) {  // NOLINT(misc-no-recursion)
    const auto* step = dyn_cast<GetElementPtrInst>(user);
    return step != nullptr ? step->hasAllConstantIndices() && has_only_fixed_accesses(*step)
                           : !isa<BitCastInst>(user) || has_only_fixed_accesses(*user);
  });
}

bool copy_parameters(Function& function) {
  bool has_copied = false;
  for (Argument& parameter : function.args()) {
    if (!parameter.hasByValAttr() ||
        (!is_reached_unseen(parameter, false) && has_only_fixed_accesses(parameter))) {
      continue;
    }
    Type* type = parameter.getParamByValType();
    AllocaInst* copy = Builder(&function.getEntryBlock().front(), {})
                           .CreateAlloca(type, nullptr, parameter.getName() + ".copy");
    copy->setAlignment(std::max(copy->getAlign(), parameter.getParamAlign().valueOrOne()));
    parameter.replaceAllUsesWith(copy);
    Builder(body_start(function), {})
        .CreateMemCpy(copy, copy->getAlign(), &parameter, parameter.getParamAlign(),
                      function.getParent()->getDataLayout().getTypeAllocSize(type));
    has_copied = true;
  }
  return has_copied;
}

bool has_forced_tail_call(const Function& function) {
  return any_of(function, [](const BasicBlock& block) {
    return block.getTerminatingMustTailCall() != nullptr;
  });
}

}  // namespace

void mark_stack_probes(Function& function) {
  for (Instruction& instruction : function.getEntryBlock()) {
    auto* slot = dyn_cast<AllocaInst>(&instruction);
    if (slot != nullptr && is_stack_probe(*slot))
      slot->setMetadata(kStackProbe, MDNode::get(slot->getContext(), {}));
  }
}

DenseMap<const Function*, Slots> find_unsafe_locals(Module& module, ArrayRef<Function*> functions,
                                                    FunctionAnalysisManager& analyses) {
  SmallVector<Function*> bounded;
  for (Function* function : functions) {
    if (function->hasFnAttribute(kUnbounded)) continue;
    bounded.push_back(function);
    if (!has_forced_tail_call(*function) && copy_parameters(*function)) {
      analyses.invalidate(*function, PreservedAnalyses::none());
    }
  }
  const StackSafetyGlobalInfo safety(
      &module,
      [&](Function& function) -> const StackSafetyInfo& {
        return analyses.getResult<StackSafetyAnalysis>(function);
      },
      nullptr);
  DenseMap<const Function*, Slots> found;
  for (Function* function : bounded) {
    for (Instruction& instruction : instructions(*function)) {
      auto* slot = dyn_cast<AllocaInst>(&instruction);
      if (slot != nullptr && !safety.isSafe(*slot) && !must_stay(*slot))
        found[function].insert(slot);
    }
  }
  return found;
}

}  // namespace viewsan::pass
