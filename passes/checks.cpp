#include "checks.hpp"

#include <llvm/IR/MDBuilder.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

#include "hit_test.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

// The weight that LLVM gives to a likely branch.
constexpr std::uint32_t kHitsPerMiss = (1U << 20) - 1;

class CheckEmitter {
 public:
  explicit CheckEmitter(RuntimeState& state) : state_(state) {}

  void emit(const Access& access) {
    if (access.lanes == nullptr) {
      emit_unconditional(access);
    } else {
      emit_unconditional(enter_live_lanes(access));
    }
  }

 private:
  // Builds a loop over the live lanes, and returns the access that its body makes.
  static Access enter_live_lanes(const Access& access) {
    Builder head(access.before, access.location);
    BasicBlock* entry = head.GetInsertBlock();
    Instruction* leave = SplitBlockAndInsertIfThen(head.CreateIsNotNull(access.lanes),
                                                   access.before, /*Unreachable=*/false);
    Access lane = access;
    lane.before = leave;
    if (access.lanes->getType()->isIntegerTy(1) && !access.address->getType()->isVectorTy()) {
      return lane;
    }

    Builder body(leave, access.location);
    PHINode* live = body.CreatePHI(access.lanes->getType(), 2, "lanes");
    Value* index = body.CreateZExtOrTrunc(
        body.CreateBinaryIntrinsic(Intrinsic::cttz, live, body.getTrue()), body.getInt64Ty());
    lane.address = access.address->getType()->isVectorTy()
                       ? body.CreateExtractElement(access.address, index)
                       : body.CreatePtrAdd(access.address, body.CreateMul(index, access.size));
    lane.align = commonAlignment(access.align, access.constant_size().value_or(1));
    Value* rest = body.CreateAnd(live, body.CreateSub(live, ConstantInt::get(live->getType(), 1)));
    live->addIncoming(access.lanes, entry);
    live->addIncoming(rest, leave->getParent());
    lane.before =
        body.CreateCondBr(body.CreateIsNotNull(rest), leave->getParent(), leave->getSuccessor(0));
    leave->eraseFromParent();
    return lane;
  }

  void emit_unconditional(const Access& access) {
    Builder builder(access.before, access.location);
    if (access.test == Test::none) {
      call_check(builder, access.kind, access.address, access.size);
      return;
    }
    Value* difference = emit_hit_test(state_, access);
    Builder test(access.before, access.location);
    Builder miss(branch_rarely(test.CreateIsNotNull(difference), access.before), access.location);
    call_check(miss, access.kind, access.address, access.size, /*has_missed=*/true)
        ->addFnAttr(Attribute::Cold);
  }

  // Returns the end of a new block that runs before `next` when the condition holds.
  static Instruction* branch_rarely(Value* condition, Instruction* next) {
    return SplitBlockAndInsertIfThen(
        condition, next, /*Unreachable=*/false,
        MDBuilder(next->getContext()).createBranchWeights(1, kHitsPerMiss));
  }

  RuntimeState& state_;
};

}  // namespace

void emit_checks(RuntimeState& state, const Accesses& accesses) {
  CheckEmitter emitter(state);
  for (const Access& access : accesses) emitter.emit(access);
}

}  // namespace viewsan::pass
