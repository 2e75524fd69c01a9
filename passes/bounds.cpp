#include "bounds.hpp"

#include <llvm/Analysis/ScalarEvolution.h>
#include <llvm/Analysis/StackLifetime.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Operator.h>

#include "compat.hpp"
#include "descriptions.hpp"
#include "markers.hpp"
#include "vtables.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// As in the tests for overlap that guard a vector loop.
bool is_only_compared(const User& integer) {
  return all_of(integer.users(), [](const User* user) {
    return isa<ICmpInst>(user) ||
           (isa<SubOperator>(user) && all_of(user->operands(), [](const Use& operand) {
              return isa<PtrToIntOperator>(operand);
            }));
  });
}

bool is_access_in_sight(const Use& use) {
  const User* user = use.getUser();
  if (const auto* load = dyn_cast<LoadInst>(user)) return !load->isAtomic();
  if (const auto* store = dyn_cast<StoreInst>(user)) {
    return !store->isAtomic() && use.getOperandNo() == StoreInst::getPointerOperandIndex();
  }
  if (const auto* call = dyn_cast<CallBase>(user)) {
    return isa<MemIntrinsic>(call) || call->isLifetimeStartOrEnd() ||
           (call->isArgOperand(&use) && call->isByValArgument(call->getArgOperandNo(&use)));
  }
  return isa<ICmpInst>(user) || (isa<PtrToIntOperator>(user) && is_only_compared(*user));
}

// A thread-local variable is reached through an intrinsic.
Value* object_behind(const Value* found) {
  const auto* call = dyn_cast<IntrinsicInst>(found);
  const bool is_thread_local =
      call != nullptr &&
      compat::starts_with(call->getCalledFunction()->getName(), "llvm.threadlocal.address");
  return is_thread_local ? call->getArgOperand(0) : const_cast<Value*>(found);
}

// A program may walk from one global of a named section to the next.
bool has_no_bounds(const GlobalVariable& global) {
  return global.hasSection() || global.hasImplicitSection() || global.hasAttribute(kUnbounded) ||
         compat::starts_with(global.getName(), "switch.table.");
}

class Planner {
 public:
  Planner(Function& function, FunctionAnalysisManager& analyses, const Slots& unsafe)
      : function_(function),
        analyses_(analyses),
        layout_(function.getParent()->getDataLayout()),
        unsafe_(unsafe),
        listed_(unsafe.begin(), unsafe.end()),
        lifetimes_(function, listed_, StackLifetime::LivenessType::Must) {
    if (!unsafe.empty()) lifetimes_.run();
    for (AllocaInst* slot : unsafe) {
      if (!slot->isStaticAlloca() || is_reached_unseen(*slot, true)) plan_.lent.insert(slot);
    }
  }

  void add(Access& access) {
    SmallVector<const Value*, 4> objects;
    getUnderlyingObjects(access.address, objects, nullptr, /*MaxLookup=*/0);
    access.is_bounded = true;
    for (const Value* object : objects) {
      access.is_bounded &= keeps_within(access, *object_behind(object), objects.size() == 1);
    }
  }

  BoundsPlan finish() {
    plan_.padded.remove_if([&](AllocaInst* slot) { return plan_.lent.contains(slot); });
    Descriptions descriptions(*function_.getParent());
    for (Access& comparison : plan_.comparisons) {
      auto* slot = dyn_cast<AllocaInst>(comparison.object);
      comparison.description = slot != nullptr
                                   ? descriptions.of(*slot, plan_.padded.contains(slot))
                                   : descriptions.of(*cast<GlobalVariable>(comparison.object));
    }
    return std::move(plan_);
  }

 private:
  bool keeps_within(const Access& access, Value& object, bool is_only_one) {
    if (auto* slot = dyn_cast<AllocaInst>(&object)) return keeps_within(access, *slot, is_only_one);
    auto* global = dyn_cast<GlobalVariable>(&object);
    if (global == nullptr)
      return isa<Argument>(object) ? cast<Argument>(object).hasByValAttr()
                                   : is_loaded_vtable_pointer(object);
    if (has_no_bounds(*global)) return true;
    if (!is_only_one || !global->getValueType()->isSized()) return false;
    const std::uint64_t size = layout_.getTypeAllocSize(global->getValueType());
    if (is_proved(access, *global, size)) return true;
    // Another definition may be larger.
    if (global->isDeclaration() || global->isInterposable()) return false;
    compare(access, *global, size);
    return true;
  }

  bool keeps_within(const Access& access, AllocaInst& slot, bool is_only_one) {
    if (!unsafe_.contains(&slot)) return true;
    if (!is_only_one || !slot.isStaticAlloca() || !lifetimes_.isAliveAfter(&slot, access.before)) {
      plan_.lent.insert(&slot);
      return false;
    }
    const std::uint64_t size = size_of(slot);
    if (is_proved(access, slot, size)) return true;
    compare(access, slot, size);
    if (access.kind == Kind::write) plan_.padded.insert(&slot);
    return true;
  }

  void compare(Access access, Value& object, std::uint64_t size) {
    access.object = &object;
    access.object_size = size;
    plan_.comparisons.push_back(access);
  }

  bool is_proved(const Access& access, Value& object, std::uint64_t object_size) {
    if (access.address->getType()->isVectorTy()) return false;
    const std::uint64_t lanes =
        access.lanes == nullptr ? 1 : access.lanes->getType()->getIntegerBitWidth();
    const auto fits = [&](std::uint64_t offset, std::uint64_t size) {
      return size <= object_size / lanes && offset <= object_size - (size * lanes);
    };
    std::int64_t offset = 0;
    const Value* base = GetPointerBaseWithConstantOffset(access.address, offset, layout_);
    const std::optional<std::uint64_t> size = access.constant_size();
    if (object_behind(base) == &object && size) return fits(offset, *size);
    if (function_.hasOptNone()) return false;
    ScalarEvolution& evolution = analyses_.getResult<ScalarEvolutionAnalysis>(function_);
    const SCEV* distance =
        evolution.getMinusSCEV(evolution.getSCEV(access.address), evolution.getSCEV(&object));
    return !isa<SCEVCouldNotCompute>(distance) &&
           fits(evolution.getUnsignedRangeMax(distance).getLimitedValue(),
                evolution.getUnsignedRangeMax(evolution.getSCEV(access.size)).getLimitedValue());
  }

  Function& function_;
  FunctionAnalysisManager& analyses_;
  const DataLayout& layout_;
  const Slots& unsafe_;
  SmallVector<const AllocaInst*, 8> listed_;
  StackLifetime lifetimes_;
  BoundsPlan plan_;
};

}  // namespace

bool is_reached_unseen(const Value& object, bool follows_choices) {
  SmallSetVector<const Value*, 16> pointers;
  pointers.insert(&object);
  for (std::size_t i = 0; i < pointers.size(); ++i) {
    for (const Use& use : pointers[i]->uses()) {
      const User* user = use.getUser();
      const bool is_derived = isa<GEPOperator, BitCastOperator>(user) ||
                              (follows_choices && isa<PHINode, SelectInst>(user));
      if (is_derived && user->getType()->isPointerTy()) {
        pointers.insert(user);
      } else if (!is_access_in_sight(use)) {
        return true;
      }
    }
  }
  return false;
}

BoundsPlan plan_bounds(Function& function, FunctionAnalysisManager& analyses, const Slots& unsafe,
                       Accesses& accesses) {
  Planner planner(function, analyses, unsafe);
  for (Access& access : accesses) planner.add(access);
  return planner.finish();
}

}  // namespace viewsan::pass
