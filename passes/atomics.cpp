#include "atomics.hpp"

#include <llvm/ADT/STLFunctionalExtras.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Module.h>

#include "libatomic.hpp"
#include "locations.hpp"
#include "select.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

std::uint64_t size_of(Builder& builder, Type* type) {
  return builder.module().getDataLayout().getTypeStoreSize(type);
}

// The module's `contract::Update` of that name. `define` fills it in on first use.
Function* update_function(Module& module, const Twine& suffix,
                          function_ref<void(Builder&, Function&)> define) {
  const std::string name = ("viewsan.update." + suffix).str();
  if (Function* known = module.getFunction(name)) return known;
  LLVMContext& context = module.getContext();
  Type* pointer = compat::pointer_type(context);
  Function* update = Function::createWithDefaultAttr(
      FunctionType::get(Type::getVoidTy(context), {pointer, pointer, pointer}, /*isVarArg=*/false),
      GlobalValue::PrivateLinkage, 0, name, &module);
  update->setDoesNotThrow();
  Builder builder(ReturnInst::Create(context, BasicBlock::Create(context, "", update)), {});
  define(builder, *update);
  return update;
}

Function* arithmetic_update(Module& module, AtomicRMWInst::BinOp operation, Type* type) {
  std::string suffix;
  raw_string_ostream(suffix) << AtomicRMWInst::getOperationName(operation) << '.' << *type;
  return update_function(module, suffix, [&](Builder& builder, Function& update) {
    Value* old = builder.CreateAlignedLoad(type, update.getArg(1), Align(1));
    Value* operand = builder.CreateAlignedLoad(type, update.getArg(2), Align(1));
    builder.CreateAlignedStore(compat::buildAtomicRMWValue(operation, builder, old, operand),
                               update.getArg(0), Align(1));
  });
}

Function* copying_update(Module& module, std::uint64_t size) {
  return update_function(module, "copy." + Twine(size), [&](Builder& builder, Function& update) {
    builder.CreateMemCpyInline(update.getArg(0), Align(1), update.getArg(2), Align(1),
                               builder.getInt64(size));
  });
}

// An atomic that orders only against signal handlers gives other threads nothing.
Value* order_of(Builder& builder, AtomicOrdering ordering, SyncScope::ID scope) {
  if (scope == SyncScope::SingleThread) return order_value(builder, contract::Order::relaxed);
  return order_value(builder, static_cast<contract::Order>(toCABI(ordering)));
}

Value* lower_compare_and_swap(Builder& builder, AtomicCalls& calls, AtomicCmpXchgInst& cas) {
  const auto [old, swapped] = calls.compare_and_swap(
      builder, cas.getPointerOperand(), cas.getCompareOperand(), cas.getNewValOperand(),
      {.success = order_of(builder, cas.getSuccessOrdering(), cas.getSyncScopeID()),
       .failure = order_of(builder, cas.getFailureOrdering(), cas.getSyncScopeID()),
       .weak = cas.isWeak()});
  Value* pair = builder.CreateInsertValue(PoisonValue::get(cas.getType()), old, 0);
  return builder.CreateInsertValue(pair, swapped, 1);
}

void lower_instruction(AtomicCalls& calls, Instruction& atomic) {
  Builder builder(&atomic, best_location(atomic));
  const auto order = [&](const auto* instruction) {
    return order_of(builder, instruction->getOrdering(), instruction->getSyncScopeID());
  };
  if (auto* load = dyn_cast<LoadInst>(&atomic)) {
    atomic.replaceAllUsesWith(
        calls.load(builder, load->getPointerOperand(), load->getType(), order(load)));
  } else if (auto* store = dyn_cast<StoreInst>(&atomic)) {
    calls.store(builder, store->getPointerOperand(), store->getValueOperand(), order(store));
  } else if (auto* rmw = dyn_cast<AtomicRMWInst>(&atomic)) {
    atomic.replaceAllUsesWith(calls.modify(builder, rmw->getPointerOperand(), rmw->getOperation(),
                                           rmw->getValOperand(), order(rmw)));
  } else if (auto* cas = dyn_cast<AtomicCmpXchgInst>(&atomic)) {
    atomic.replaceAllUsesWith(lower_compare_and_swap(builder, calls, *cas));
  } else {
    call_runtime(builder, "atomic_fence", builder.getVoidTy(), {order(cast<FenceInst>(&atomic))});
  }
  atomic.eraseFromParent();
}

bool concerns_runtime(const Instruction& instruction) {
  if (!instruction.isAtomic()) return false;
  if (const auto* fence = dyn_cast<FenceInst>(&instruction)) {
    return fence->getSyncScopeID() != SyncScope::SingleThread;
  }
  return is_program_memory(instruction.getOperand(isa<StoreInst>(instruction) ? 1 : 0));
}

}  // namespace

Value* order_value(Builder& builder, contract::Order order) {
  return builder.getInt32(static_cast<std::uint32_t>(order));
}

Value* AtomicCalls::load(Builder& builder, Value* address, Type* type, Value* order) {
  const std::uint64_t size = size_of(builder, type);
  Value* result = buffer(Role::out, size);
  call_runtime(builder, "atomic_load", builder.getVoidTy(),
               {address, builder.getInt64(size), result, order});
  return builder.CreateLoad(type, result);
}

void AtomicCalls::store(Builder& builder, Value* address, Value* value, Value* order) {
  call_runtime(builder, "atomic_store", builder.getVoidTy(),
               {address, builder.getInt64(size_of(builder, value->getType())),
                pass_in(builder, value), order});
}

Value* AtomicCalls::modify(Builder& builder, Value* address, AtomicRMWInst::BinOp operation,
                           Value* operand, Value* order) {
  Type* type = operand->getType();
  const std::uint64_t size = size_of(builder, type);
  Value* old = buffer(Role::out, size);
  call_runtime(builder, "atomic_rmw", builder.getVoidTy(),
               {address, builder.getInt64(size), old, pass_in(builder, operand),
                arithmetic_update(builder.module(), operation, type), order});
  return builder.CreateLoad(type, old);
}

std::pair<Value*, Value*> AtomicCalls::compare_and_swap(Builder& builder, Value* address,
                                                        Value* expected, Value* desired,
                                                        CasOrders orders) {
  const std::uint64_t size = size_of(builder, expected->getType());
  Value* found = buffer(Role::out, size);
  builder.CreateStore(expected, found);
  Value* swapped = compare_and_swap_buffers(builder, address, builder.getInt64(size), found,
                                            pass_in(builder, desired), orders);
  return {builder.CreateLoad(expected->getType(), found), swapped};
}

Value* AtomicCalls::compare_and_swap_buffers(Builder& builder, Value* address, Value* size,
                                             Value* expected, Value* desired, CasOrders orders) {
  return builder.CreateIsNotNull(
      call_runtime(builder, "atomic_cas", builder.getInt32Ty(),
                   {address, size, expected, desired, orders.success, orders.failure,
                    builder.getInt32(orders.weak ? 1 : 0)}));
}

void AtomicCalls::exchange_buffers(Builder& builder, Value* address, std::uint64_t size, Value* old,
                                   Value* desired, Value* order) {
  Value* operand = buffer(Role::in, size);
  builder.CreateMemCpy(operand, Align(1), desired, Align(1), size);
  call_runtime(builder, "atomic_rmw", builder.getVoidTy(),
               {address, builder.getInt64(size), old, operand,
                copying_update(builder.module(), size), order});
}

Value* AtomicCalls::pass_in(Builder& builder, Value* value) {
  Value* slot = buffer(Role::in, size_of(builder, value->getType()));
  builder.CreateStore(value, slot);
  return slot;
}

Value* AtomicCalls::buffer(Role role, std::uint64_t size) {
  Value*& slot = buffers_.at(static_cast<std::size_t>(role))[size];
  if (slot == nullptr) {
    Builder entry(&function_.getEntryBlock().front(), {});
    AllocaInst* bytes = entry.CreateAlloca(ArrayType::get(entry.getInt8Ty(), size));
    // Enough for a value of any type that has this size.
    bytes->setAlignment(Align(std::min<std::uint64_t>(PowerOf2Ceil(size), 64)));
    slot = bytes;
  }
  return slot;
}

void lower_atomics(Function& function, bool check_buffers) {
  SmallVector<Instruction*> atomics;
  SmallVector<CallBase*> other_calls;
  for (Instruction& instruction : instructions(function)) {
    if (concerns_runtime(instruction)) atomics.push_back(&instruction);
    if (auto* call = dyn_cast<CallBase>(&instruction)) other_calls.push_back(call);
  }
  AtomicCalls calls(function);
  for (Instruction* atomic : atomics) lower_instruction(calls, *atomic);
  for (CallBase* call : other_calls) lower_if_libatomic(*call, calls, check_buffers);
}

}  // namespace viewsan::pass
