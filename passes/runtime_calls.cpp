#include "runtime_calls.hpp"

#include <llvm/IR/InlineAsm.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/MDBuilder.h>
#include <llvm/IR/Module.h>
#include <llvm/Transforms/Utils/BasicBlockUtils.h>

#include <viewsan/contract.hpp>

namespace viewsan::pass {

using namespace llvm;

namespace {

constexpr unsigned kFsAddressSpace = 257;

// Tells the contract's calls from the program's own calls into the runtime.
constexpr const char* kContractCall = "viewsan-contract";

void mark_as_own(Instruction* instruction) {
  if (isa<LoadInst, StoreInst, MemIntrinsic>(instruction)) compat::set_no_sanitize(*instruction);
}

CallInst* call_assembly(Builder& builder, StringRef text, bool has_side_effects) {
  auto* type = FunctionType::get(builder.getInt64Ty(), /*isVarArg=*/false);
  CallInst* call = builder.CreateCall(InlineAsm::get(type, text, "=r", has_side_effects));
  call->setDoesNotThrow();
  return call;
}

bool has_sized_check(const Value* size) {
  const auto* constant = dyn_cast<ConstantInt>(size);
  return constant != nullptr && constant->getValue().isPowerOf2() &&
         constant->getZExtValue() <= contract::kGranuleSize;
}

}  // namespace

Builder::Builder(Instruction* before, const DebugLoc& location)
    : compat::IRBuilder(before->getContext(), ConstantFolder(),
                        IRBuilderCallbackInserter(mark_as_own)) {
  SetInsertPoint(before);
  SetCurrentDebugLocation(location);
}

Value* Builder::offset(Value* address, std::int64_t bytes) {
  return bytes == 0 ? address : CreatePtrAdd(address, getInt64(bytes));
}

Instruction* body_start(Function& function) {
  return &*find_if_not(function.getEntryBlock(), [](const Instruction& instruction) {
    const auto* slot = dyn_cast<AllocaInst>(&instruction);
    return slot != nullptr ? slot->isStaticAlloca() : instruction.isDebugOrPseudoInst();
  });
}

Instruction* branch_rarely(Value* condition, Instruction* next) {
  // The weight that LLVM gives to a likely branch.
  constexpr std::uint32_t kLikely = (1U << 20) - 1;
  return SplitBlockAndInsertIfThen(condition, next, /*Unreachable=*/false,
                                   MDBuilder(next->getContext()).createBranchWeights(1, kLikely));
}

CallInst* call_runtime(Builder& builder, const Twine& name, Type* result,
                       ArrayRef<Value*> arguments) {
  SmallVector<Type*> parameters;
  SmallVector<Value*> values;
  for (Value* argument : arguments) {
    // Where pointers have element types, every call must still agree on the callee's type.
    parameters.push_back(argument->getType()->isPointerTy() ? builder.getPtrTy()
                                                            : argument->getType());
    values.push_back(builder.CreateBitCast(argument, parameters.back()));
  }
  FunctionCallee callee = builder.module().getOrInsertFunction(
      ("__viewsan_" + name).str(), FunctionType::get(result, parameters, /*isVarArg=*/false));
  auto* function = cast<Function>(callee.getCallee());
  function->setDoesNotThrow();
  // The lazy binder would clobber registers that the checks promise to preserve.
  function->addFnAttr(Attribute::NonLazyBind);
  function->addFnAttr(kContractCall);

  CallInst* call = builder.CreateCall(callee, values);
  call->setTailCallKind(CallInst::TCK_NoTail);
  call->addFnAttr(Attribute::NoMerge);
  return call;
}

CallInst* call_preserving(Builder& builder, const Twine& name, ArrayRef<Value*> arguments,
                          Type* result) {
  CallInst* call =
      call_runtime(builder, name, result != nullptr ? result : builder.getVoidTy(), arguments);
  call->setCallingConv(CallingConv::PreserveMost);
  call->getCalledFunction()->setCallingConv(CallingConv::PreserveMost);
  return call;
}

CallInst* call_check(Builder& builder, Kind kind, Value* address, Value* size, bool has_missed) {
  if (!has_sized_check(size))
    return call_preserving(builder, verb_of(kind) + "_range", {address, size});
  const std::uint64_t width = cast<ConstantInt>(size)->getZExtValue();
  return call_preserving(builder, verb_of(kind) + Twine(width) + (has_missed ? "_missed" : ""),
                         {address});
}

bool is_program_call(const Instruction& instruction) {
  const auto* call = dyn_cast<CallBase>(&instruction);
  return call != nullptr && call->getIntrinsicID() == Intrinsic::not_intrinsic &&
         !call->isInlineAsm() && !call->isMustTailCall() && !call->hasFnAttr(kContractCall);
}

StringRef external_callee(const CallBase& call) {
  const auto* callee = dyn_cast<Function>(call.getCalledOperand()->stripPointerCasts());
  return callee != nullptr && callee->isDeclaration() ? callee->getName() : StringRef();
}

void replace_call(CallBase& call, Value* result) {
  if (!call.use_empty()) {
    call.replaceAllUsesWith(result != nullptr ? result : Constant::getNullValue(call.getType()));
  }
  if (auto* invoke = dyn_cast<InvokeInst>(&call)) {
    invoke->getUnwindDest()->removePredecessor(invoke->getParent());
    Builder(invoke, invoke->getDebugLoc()).CreateBr(invoke->getNormalDest());
  }
  call.eraseFromParent();
}

Value* code_address(Builder& builder) {
  CallInst* address = call_assembly(builder, "leaq 0(%rip), $0", /*has_side_effects=*/true);
  address->addFnAttr(Attribute::NoMerge);
  return address;
}

Value* RuntimeState::shadow_base() {
  if (shadow_base_ == nullptr) {
    Builder entry(body_start(function_), {});
    shadow_base_ = entry.CreateLoad(
        entry.getPtrTy(), entry.module().getOrInsertGlobal("__viewsan_shadow", entry.getPtrTy()),
        "shadow");
  }
  return shadow_base_;
}

// LLVM takes the address of a thread-local variable to be constant within a function, so the
// initial-exec sequence is spelled out.
Instruction* RuntimeState::thread_state() {
  if (thread_ == nullptr) {
    Builder entry(body_start(function_), {});
    CallInst* from_fs = call_assembly(entry, "movq __viewsan_thread@GOTTPOFF(%rip), $0",
                                      /*has_side_effects=*/false);
    from_fs->setDoesNotAccessMemory();
    thread_ =
        cast<Instruction>(entry.CreateIntToPtr(from_fs, entry.getPtrTy(kFsAddressSpace), "thread"));
  }
  return thread_;
}

Value* RuntimeState::thread_field(Builder& builder, std::size_t offset) {
  return builder.offset(thread_state(), static_cast<std::int64_t>(offset));
}

}  // namespace viewsan::pass
