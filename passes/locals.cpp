#include "locals.hpp"

#include <llvm/ADT/SCCIterator.h>
#include <llvm/Analysis/ValueTracking.h>
#include <llvm/IR/CFG.h>
#include <llvm/IR/DIBuilder.h>
#include <llvm/IR/Dominators.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/Transforms/Utils/Local.h>
#include <llvm/Transforms/Utils/PromoteMemToReg.h>

#include <viewsan/contract.hpp>

#include "descriptions.hpp"
#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

using Instructions = SmallVector<Instruction*, 2>;

struct Markers {
  Instructions starts;
  Instructions ends;
};

// Where a function's code comes to something.
struct Survey {
  DenseMap<const AllocaInst*, Markers> markers;
  bool has_stray_marker = false;  // It may be any local's, so none of them is known.
  Instructions exits;
  Instructions restores;

  explicit Survey(Function& function) {
    for (Instruction& instruction : instructions(function)) {
      if (isa<ReturnInst, ResumeInst>(instruction)) {
        Instruction* tail_call = instruction.getParent()->getTerminatingMustTailCall();
        exits.push_back(tail_call != nullptr ? tail_call : &instruction);
      } else if (auto* intrinsic = dyn_cast<IntrinsicInst>(&instruction)) {
        add(*intrinsic);
      }
    }
  }

  void add(IntrinsicInst& intrinsic) {
    if (intrinsic.getIntrinsicID() == Intrinsic::stackrestore) restores.push_back(&intrinsic);
    if (!intrinsic.isLifetimeStartOrEnd()) return;
    Value* pointer = intrinsic.getArgOperand(intrinsic.arg_size() - 1);
    if (const AllocaInst* slot = findAllocaForValue(pointer, /*OffsetZero=*/true)) {
      Markers& own = markers[slot];
      (intrinsic.getIntrinsicID() == Intrinsic::lifetime_start ? own.starts : own.ends)
          .push_back(&intrinsic);
    } else if (!isa<Constant>(pointer)) {
      has_stray_marker = true;
    }
  }
};

DebugLoc first_line_of(const Function& function) {
  DISubprogram* source = function.getSubprogram();
  if (source == nullptr) return {};
  return DILocation::get(function.getContext(), source->getLine(), 0, source);
}

// The place of a use, which for a phi is the end of the block that it comes from.
Instruction* place_of(const Use& use) {
  auto* user = cast<Instruction>(use.getUser());
  auto* phi = dyn_cast<PHINode>(user);
  return phi != nullptr ? phi->getIncomingBlock(use)->getTerminator() : user;
}

class Layout {
 public:
  explicit Layout(Function& function)
      : function_(function), survey_(function), dominators_(function) {
    for (auto part = scc_begin(&function); !part.isAtEnd(); ++part) {
      if (part.hasCycle()) in_cycles_.insert(part->begin(), part->end());
    }
  }

  void pad(AllocaInst& slot) {
    Builder builder(&slot, {});
    AllocaInst* padded = add_slot(
        builder, builder.getInt64(size_of(slot) + contract::kPaddingOfLocal), slot.getAlign());
    padded->takeName(&slot);
    replace(slot, *Builder(body_start(function_), {}).CreateBitCast(padded, slot.getType()));
  }

  void lend(AllocaInst& slot) {
    const Markers markers = survey_.has_stray_marker ? Markers() : survey_.markers.lookup(&slot);
    if (!slot.isStaticAlloca()) {
      lend_while_frame_holds(slot);
    } else if (markers.starts.size() == 1 && sink_below(slot, *markers.starts.front())) {
      lend_for_scope(slot, markers);
    } else {
      lend_until_exit(slot, markers);
    }
  }

  DenseMap<Value*, Value*> finish() {
    if (has_dynamic_) end_dynamic_locals();
    for (Instruction* obsolete : obsolete_) obsolete->eraseFromParent();
    PromoteMemToReg(holders_, dominators_);
    for (CallInst* end : ends_) {
      if (isa<ConstantPointerNull, UndefValue>(end->getArgOperand(0))) end->eraseFromParent();
    }
    return std::move(replacements_);
  }

 private:
  // A local that has begun.
  struct Lent {
    Value* anchor;
    Value* address;
    AllocaInst* holder = nullptr;  // Has the address while it is lent, and otherwise null.
  };

  static AllocaInst* add_slot(Builder& builder, Value* size, Align align) {
    const auto* fixed = dyn_cast<ConstantInt>(size);
    AllocaInst* slot =
        fixed != nullptr
            ? builder.CreateAlloca(ArrayType::get(builder.getInt8Ty(), fixed->getZExtValue()))
            : builder.CreateAlloca(builder.getInt8Ty(), size);
    slot->setAlignment(align);
    return slot;
  }

  [[nodiscard]] DebugLoc location_of(const Instruction& instruction) const {
    const DebugLoc& own = instruction.getDebugLoc();
    return own && own.getLine() != 0 ? own : first_line_of(function_);
  }

  void replace(AllocaInst& slot, Value& other) {
    slot.replaceAllUsesWith(&other);
    replacements_[&slot] = &other;
    obsolete_.push_back(&slot);
  }

  // The optimiser moves the computing of addresses out of a scope. Returns whether that is all that
  // comes before its start, and if so moves it back.
  bool sink_below(AllocaInst& slot, Instruction& start) {
    SmallVector<Instruction*, 8> early{&slot};
    for (std::size_t i = 0; i < early.size(); ++i) {
      for (const Use& use : early[i]->uses()) {
        auto* user = cast<Instruction>(use.getUser());
        if (user->isLifetimeStartOrEnd() || dominators_.dominates(&start, use)) continue;
        if (!isa<GetElementPtrInst, BitCastInst>(user) || !dominators_.dominates(user, &start))
          return false;
        early.push_back(user);
      }
    }
    for (Instruction* each : reverse(drop_begin(early))) each->moveAfter(&start);
    return true;
  }

  // The latest place that comes before all uses and is passed only once. A second return from
  // `setjmp` passes code again.
  Instruction* before_all_uses(AllocaInst& slot) {
    BasicBlock* block = nullptr;
    for (const Use& use : slot.uses()) {
      BasicBlock* used_in = place_of(use)->getParent();
      if (!dominators_.isReachableFromEntry(used_in)) continue;
      block = block == nullptr ? used_in : dominators_.findNearestCommonDominator(block, used_in);
    }
    while (block != nullptr && in_cycles_.contains(block))
      block = dominators_.getNode(block)->getIDom()->getBlock();
    return block == nullptr || block->isEntryBlock() || function_.callsFunctionThatReturnsTwice()
               ? body_start(function_)
               : &*block->getFirstInsertionPt();
  }

  Lent begin(AllocaInst& slot, Builder& builder, bool is_scoped) {
    const Align align = slot.getAlign();
    Builder frame(&slot, {});
    Value* size = frame.CreateMul(
        frame.CreateZExtOrTrunc(slot.getArraySize(), frame.getInt64Ty()),
        frame.getInt64(compat::layout_of(slot).getTypeAllocSize(slot.getAllocatedType())));
    AllocaInst* anchor = add_slot(
        frame, frame.CreateAdd(size, frame.getInt64(contract::anchor_header_size(align.value()))),
        std::max(align, Align(sizeof(void*))));
    anchor->setName("anchor");
    if (is_scoped) builder.CreateLifetimeStart(anchor);
    Value* address = call_runtime(builder, "begin_local", builder.getPtrTy(),
                                  {anchor, size, builder.getInt64(align.value()),
                                   text_constant(builder.module(), source_name(slot))});
    // A debugger finds the local through its anchor, which no register allocation disturbs.
    DIBuilder debugging(builder.module());
    replaceDbgDeclare(&slot, anchor, debugging, DIExpression::DerefBefore, 0);
    const Markers all = survey_.markers.lookup(&slot);
    append_range(obsolete_, all.starts);
    append_range(obsolete_, all.ends);
    replace(slot, *builder.CreateBitCast(address, slot.getType()));
    return {.anchor = anchor, .address = address};
  }

  void hold_until_exit(Lent& local, Builder& begun) {
    local.holder = Builder(&function_.getEntryBlock().front(), {}).CreateAlloca(begun.getPtrTy());
    holders_.push_back(local.holder);
    Builder(body_start(function_), {})
        .CreateStore(Constant::getNullValue(begun.getPtrTy()), local.holder);
    begun.CreateStore(local.address, local.holder);
    for (Instruction* exit : survey_.exits) end(local, *exit);
  }

  void end(const Lent& local, Instruction& next) {
    Builder builder(&next, location_of(next));
    ends_.push_back(
        call_runtime(builder, "end_local", builder.getVoidTy(),
                     {builder.CreateLoad(builder.getPtrTy(), local.holder), local.anchor}));
    builder.CreateStore(Constant::getNullValue(builder.getPtrTy()), local.holder);
  }

  // Each time the scope is entered, the local has another address.
  void lend_for_scope(AllocaInst& slot, const Markers& markers) {
    Instruction* start = markers.starts.front();
    Builder builder(start, location_of(*start));
    Lent local = begin(slot, builder, /*is_scoped=*/true);
    hold_until_exit(local, builder);
    for (Instruction* marker : markers.ends) {
      end(local, *marker);
      Builder(marker, marker->getDebugLoc()).CreateLifetimeEnd(local.anchor);
    }
  }

  void lend_until_exit(AllocaInst& slot, const Markers& markers) {
    const bool has_scopes = !markers.starts.empty();
    Builder builder(before_all_uses(slot),
                    has_scopes ? location_of(*markers.starts.front()) : first_line_of(function_));
    Lent local = begin(slot, builder, /*is_scoped=*/false);
    hold_until_exit(local, builder);
    if (!has_scopes) return;
    for (const auto& [name, places] :
         {std::pair("open_local", &markers.starts), {"close_local", &markers.ends}}) {
      for (Instruction* marker : *places) {
        Builder at_marker(marker, location_of(*marker));
        call_runtime(at_marker, name, at_marker.getVoidTy(), {local.address, local.anchor});
      }
    }
  }

  void lend_while_frame_holds(AllocaInst& slot) {
    Builder builder(&slot, location_of(slot));
    begin(slot, builder, /*is_scoped=*/false);
    has_dynamic_ = true;
  }

  void end_dynamic_locals() {
    const auto shrink = [&](Instruction& next, Value* top) {
      Builder builder(&next, location_of(next));
      call_runtime(builder, "shrink_frame", builder.getVoidTy(), {top});
    };
    Builder entry(body_start(function_), {});
    Value* top = entry.CreateStackSave();
    for (Instruction* restore : survey_.restores) shrink(*restore, restore->getOperand(0));
    for (Instruction* exit : survey_.exits) shrink(*exit, top);
  }

  Function& function_;
  const Survey survey_;
  DominatorTree dominators_;
  SmallPtrSet<const BasicBlock*, 16> in_cycles_;
  bool has_dynamic_ = false;
  SmallVector<Instruction*> obsolete_;
  SmallVector<AllocaInst*> holders_;
  SmallVector<CallInst*> ends_;
  DenseMap<Value*, Value*> replacements_;
};

bool catches(const Instruction& instruction) {
  const auto* pad = dyn_cast<LandingPadInst>(&instruction);
  if (pad == nullptr || pad->getNumClauses() == 0) return false;
  // Clang gives every call that must not throw a handler, which only ends the program.
  return !isa<UnreachableInst>(pad->getParent()->getTerminator());
}

}  // namespace

void lay_out_locals(Function& function, BoundsPlan& plan, Accesses& accesses) {
  if (plan.lent.empty() && plan.padded.empty()) return;
  Layout layout(function);
  for (AllocaInst* slot : plan.lent) layout.lend(*slot);
  for (AllocaInst* slot : plan.padded) layout.pad(*slot);
  const DenseMap<Value*, Value*> replacements = layout.finish();
  for (Access& access : concat<Access>(accesses, plan.comparisons)) {
    for (Value** pointer : {&access.address, &access.object}) {
      if (Value* other = replacements.lookup(*pointer)) *pointer = other;
    }
  }
}

void note_unwinding(Function& function) {
  for (Instruction& instruction : make_early_inc_range(instructions(function))) {
    const auto* call = dyn_cast<CallInst>(&instruction);
    if (!catches(instruction) && (call == nullptr || !call->canReturnTwice())) continue;
    Builder builder(instruction.getNextNode(), instruction.getDebugLoc());
    call_runtime(builder, "frames_unwound", builder.getVoidTy(), {});
  }
}

}  // namespace viewsan::pass
