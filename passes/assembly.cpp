#include "assembly.hpp"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicsX86.h>

#include "assembly_statement.hpp"
#include "atomics.hpp"
#include "locations.hpp"
#include "select.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

using contract::Order;

Value* offset_of(Builder& builder, CallBase& call, const AssemblyMemory& memory) {
  Value* offset = builder.getInt64(memory.displacement);
  if (!memory.bit_argument) return offset;
  Value* bit =
      builder.CreateSExtOrTrunc(call.getArgOperand(*memory.bit_argument), builder.getInt64Ty());
  Value* word = builder.CreateAShr(bit, Log2_32(memory.size * 8));
  return builder.CreateAdd(offset, builder.CreateMul(word, builder.getInt64(memory.size)));
}

Value* address_of(Builder& builder, CallBase& call, const AssemblyMemory& memory) {
  Value* base = call.getArgOperand(memory.argument);
  if (memory.displacement == 0 && !memory.bit_argument) return base;
  return builder.CreatePtrAdd(base, offset_of(builder, call, memory));
}

void add_fence(Instruction* before, const DebugLoc& location, AtomicOrdering ordering) {
  Builder builder(before, location);
  call_runtime(builder, "atomic_fence", builder.getVoidTy(),
               {order_value(builder, static_cast<Order>(toCABI(ordering)))});
}

// The runtime has to perform an atomic operation itself. So the statement works on a copy of the
// memory, where it computes its results and flags as ever, and the runtime moves the values.
class AtomicStatement {
 public:
  AtomicStatement(AtomicCalls& calls, CallInst& call, const AssemblyMemory& memory)
      : calls_(calls),
        call_(call),
        memory_(memory),
        location_(best_location(call)),
        before_(&call, location_),
        type_(before_.getIntNTy(memory.size * 8)),
        address_(address_of(before_, call, memory)) {
    compat::set_no_sanitize(call);
  }

  void load() {
    Value* value = calls_.load(before_, address_, type_, order_value(before_, Order::acquire));
    before_.CreateStore(value, redirect());
  }

  void store() {
    Value* copy = redirect();
    Builder after(call_.getNextNode(), location_);
    calls_.store(after, address_, after.CreateLoad(type_, copy),
                 order_value(after, Order::release));
  }

  // It runs again whenever the memory has changed meanwhile. The first value is a mere guess.
  void update() {
    Value* copy = redirect();
    LoadInst* guess = before_.CreateAlignedLoad(type_, address_, Align(1));
    guess->setVolatile(true);
    BasicBlock* entry = call_.getParent();
    BasicBlock* attempt = entry->splitBasicBlock(&call_, "attempt");
    BasicBlock* done = attempt->splitBasicBlock(call_.getNextNode(), "updated");

    Builder first(&call_, location_);
    PHINode* expected = first.CreatePHI(type_, 2);
    first.CreateStore(expected, copy);
    Instruction* old_end = attempt->getTerminator();
    Builder last(old_end, location_);
    const auto [found, swapped] =
        calls_.compare_and_swap(last, address_, expected, last.CreateLoad(type_, copy),
                                {.success = order_value(last, Order::seq_cst),
                                 .failure = order_value(last, Order::relaxed)});
    last.CreateCondBr(swapped, done, attempt);
    old_end->eraseFromParent();
    expected->addIncoming(guess, entry);
    expected->addIncoming(found, attempt);
  }

  // A statement that loops or calls must have the real memory. Whatever it does there, it does
  // after a release and before an acquire.
  void surround() {
    calls_.modify(before_, address_, AtomicRMWInst::Or, ConstantInt::get(type_, 0),
                  order_value(before_, Order::release));
    Builder after(call_.getNextNode(), location_);
    calls_.modify(after, address_, AtomicRMWInst::Or, ConstantInt::get(type_, 0),
                  order_value(after, Order::acquire));
  }

 private:
  Value* redirect() {
    Builder entry(&call_.getFunction()->getEntryBlock().front(), {});
    AllocaInst* copy = entry.CreateAlloca(type_);
    copy->setAlignment(Align(memory_.size));
    Value* base = before_.CreatePtrAdd(copy, before_.CreateNeg(offset_of(before_, call_, memory_)));
    Use& argument = call_.getArgOperandUse(memory_.argument);
    argument.set(before_.CreatePointerCast(base, argument->getType()));
    return copy;
  }

  AtomicCalls& calls_;
  CallInst& call_;
  AssemblyMemory memory_;
  DebugLoc location_;
  Builder before_;
  Type* type_;
  Value* address_;
};

void lower_statement(AtomicCalls& calls, CallInst& call) {
  const AssemblyStatement statement(call);
  SmallVector<const AssemblyInstruction*, 1> atomics;
  Instruction* const next = call.getNextNode();
  for (const AssemblyInstruction& each : statement.instructions()) {
    if (const AtomicOrdering fence = AssemblyStatement::fence_of(each);
        fence != AtomicOrdering::NotAtomic) {
      add_fence(atomics.empty() ? &call : next, best_location(call), fence);
    } else if (statement.is_locked(each) || statement.is_ordered_move(each)) {
      atomics.push_back(&each);
    }
  }
  for (const AssemblyInstruction* each : atomics) {
    const AssemblyMemory memory = *statement.memory_of(*each);
    if (!is_program_memory(call.getArgOperand(memory.argument)) || !isPowerOf2_32(memory.size)) {
      continue;
    }
    AtomicStatement atomic(calls, call, memory);
    if (!statement.is_locked(*each)) {
      memory.kind == Kind::write ? atomic.store() : atomic.load();
    } else if (atomics.size() == 1 && statement.can_repeat_on_copy(memory)) {
      atomic.update();
    } else {
      atomic.surround();
    }
  }
}

AtomicOrdering fence_of(Intrinsic::ID intrinsic) {
  if (intrinsic == Intrinsic::x86_sse2_mfence) return AtomicOrdering::SequentiallyConsistent;
  if (intrinsic == Intrinsic::x86_sse2_lfence) return AtomicOrdering::Acquire;
  return intrinsic == Intrinsic::x86_sse_sfence ? AtomicOrdering::Release
                                                : AtomicOrdering::NotAtomic;
}

}  // namespace

void lower_assembly(Function& function) {
  SmallVector<CallInst*> statements;
  for (Instruction& instruction : instructions(function)) {
    auto* call = dyn_cast<CallInst>(&instruction);
    if (call == nullptr) continue;
    if (call->isInlineAsm()) statements.push_back(call);
    if (const AtomicOrdering fence = fence_of(call->getIntrinsicID());
        fence != AtomicOrdering::NotAtomic) {
      add_fence(call, best_location(*call), fence);
    }
  }
  AtomicCalls calls(function);
  for (CallInst* call : statements) lower_statement(calls, *call);
}

// After a jump, an instruction may not run.
SmallVector<AssemblyAccess, 2> assembly_accesses(Builder& builder, CallBase& call) {
  const AssemblyStatement statement(call);
  SmallVector<AssemblyAccess, 2> accesses;
  for (const AssemblyInstruction& each : statement.instructions()) {
    if (AssemblyStatement::may_leave(each) || statement.is_locked(each)) break;
    if (const std::optional<AssemblyMemory> memory = statement.memory_of(each)) {
      accesses.push_back({.kind = memory->kind,
                          .address = address_of(builder, call, *memory),
                          .size = memory->size});
    }
  }
  return accesses;
}

}  // namespace viewsan::pass
