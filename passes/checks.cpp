#include "checks.hpp"

#include <llvm/Transforms/Utils/BasicBlockUtils.h>

#include <viewsan/contract.hpp>

#include "hit_test.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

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

  static void begin_streak(Access& access) {
    Function& function = *access.before->getFunction();
    Builder entry(body_start(function), {});
    Type* words =
        ArrayType::get(entry.getInt64Ty(), sizeof(contract::Streak) / sizeof(std::uint64_t));
    AllocaInst* slot =
        Builder(&function.getEntryBlock().front(), {}).CreateAlloca(words, nullptr, "streak");
    entry.CreateStore(Constant::getNullValue(words), slot);
    access.streak = entry.CreateBitCast(slot, entry.getPtrTy());
  }

  static void end_streak(const Access& access, Instruction* next) {
    Builder test(next, access.location);
    Value* end = streak_field(test, access, offsetof(contract::Streak, end));
    Builder begun(branch_rarely(test.CreateIsNotNull(end), next), access.location);
    call_preserving(begun, "end_" + verb_of(access.kind) + "_streak", {access.streak})
        ->addFnAttr(Attribute::Cold);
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

  static void emit_comparison(const Access& access) {
    Builder test(access.before, access.location);
    Value* object_size = test.getInt64(access.object_size);
    Value* offset = test.CreateSub(test.CreatePtrToInt(access.address, test.getInt64Ty()),
                                   test.CreatePtrToInt(access.object, test.getInt64Ty()));
    Value* is_outside =
        test.CreateOr(test.CreateICmpUGT(offset, test.CreateSub(object_size, access.size)),
                      test.CreateICmpUGT(access.size, object_size));
    Builder outside(branch_rarely(is_outside, access.before), access.location);
    call_preserving(
        outside, "outside",
        {access.address, access.size, outside.getInt32(access.kind == Kind::write ? 1 : 0),
         access.object, object_size, access.description})
        ->addFnAttr(Attribute::Cold);
  }

  void emit_unconditional(const Access& access) {
    if (access.object != nullptr) {
      emit_comparison(access);
      return;
    }
    Builder builder(access.before, access.location);
    if (access.partial_checks != 0) {
      const std::uint32_t kind = access.kind == Kind::write ? contract::as_write : 0U;
      call_preserving(
          builder, "check_partly",
          {access.address, access.size, builder.getInt32(access.partial_checks | kind)});
      return;
    }
    if (access.test == Test::none) {
      call_check(builder, access.kind, access.address, access.size);
      return;
    }
    Instruction* on_miss = emit_hit_test(state_, access);
    Builder miss(access.streak == nullptr ? on_miss : offer_to_streak(access, on_miss),
                 access.location);
    call_check(miss, access.kind, access.address, access.size, /*has_missed=*/true)
        ->addFnAttr(Attribute::Cold);
  }

  // Returns the end of a new block that runs when the streak has left the check to its caller.
  static Instruction* offer_to_streak(const Access& access, Instruction* next) {
    Builder offer(next, access.location);
    call_preserving(offer, verb_of(access.kind) + "_in_streak",
                    {access.address, access.size, access.streak})
        ->addFnAttr(Attribute::Cold);
    Value* site = streak_field(offer, access, offsetof(contract::Streak, site));
    return SplitBlockAndInsertIfThen(offer.CreateIsNull(site), next, /*Unreachable=*/false);
  }

  static Value* streak_field(Builder& builder, const Access& access, std::int64_t offset) {
    return builder.CreateLoad(builder.getInt64Ty(), builder.offset(access.streak, offset));
  }

  RuntimeState& state_;
};

}  // namespace

void emit_checks(RuntimeState& state, const Accesses& accesses, ArrayRef<StreakScope> scopes) {
  for (const StreakScope& scope : scopes) {
    for (Access* access : scope.accesses) CheckEmitter::begin_streak(*access);
  }
  CheckEmitter emitter(state);
  for (const Access& access : accesses) emitter.emit(access);
  // After the checks, since one of them may stand before the same barrier.
  for (const StreakScope& scope : scopes) {
    for (Instruction* end : scope.ends) {
      for (const Access* access : scope.accesses) CheckEmitter::end_streak(*access, end);
    }
  }
}

}  // namespace viewsan::pass
