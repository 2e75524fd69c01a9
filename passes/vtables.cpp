#include "vtables.hpp"

#include <llvm/Analysis/ValueTracking.h>

namespace viewsan::pass {

using namespace llvm;

namespace {

bool has_vtable_tag(const Instruction& instruction) {
  const MDNode* tag = instruction.getMetadata(LLVMContext::MD_tbaa);
  return tag != nullptr && tag->isTBAAVtableAccess();
}

bool points_into_vtable(const Value* value) {
  if (!isa_and_nonnull<Constant>(value)) return false;
  const StringRef name = getUnderlyingObject(value)->getName();
  return compat::starts_with(name, "_ZTV") || compat::starts_with(name, "_ZTC");
}

// At -O0 a parameter is reloaded from its stack slot at each use.
bool is_parameter(const Value* value, const Argument* parameter) {
  const auto* reload = dyn_cast<LoadInst>(value);
  if (reload == nullptr) return value == parameter;
  return any_of(parameter->users(), [&](const User* user) {
    const auto* spill = dyn_cast<StoreInst>(user);
    return spill != nullptr && spill->getPointerOperand() == reload->getPointerOperand();
  });
}

// The destructor of a class with virtual bases takes its vtable pointers from a table, which is
// its hidden second parameter.
bool comes_from_vtable_table(const Value* value) {
  const auto* load = dyn_cast<LoadInst>(value->stripPointerCasts());
  if (load == nullptr) return false;
  const Function& function = *load->getFunction();
  return function.arg_size() == 2 && compat::ends_with(function.getName(), "D2Ev") &&
         is_parameter(getUnderlyingObject(load->getPointerOperand()), function.getArg(1));
}

unsigned lane_count(const StoreInst& store) {
  const auto* vector = dyn_cast<FixedVectorType>(store.getValueOperand()->getType());
  return vector != nullptr ? vector->getNumElements() : 1;
}

APInt vtable_lanes(const StoreInst& store) {
  const Value* value = store.getValueOperand();
  APInt lanes(lane_count(store), 0);
  if (has_vtable_tag(store)) {
    lanes.setAllBits();
  } else if (!value->getType()->isVectorTy()) {
    lanes.setBitVal(0, points_into_vtable(value) || comes_from_vtable_table(value));
  } else if (const auto* vector = dyn_cast<Constant>(value)) {
    for (unsigned i = 0; i < lanes.getBitWidth(); ++i) {
      lanes.setBitVal(i, points_into_vtable(vector->getAggregateElement(i)));
    }
  }
  return lanes;
}

}  // namespace

bool stores_vtable_pointer(const StoreInst& store) {
  return store.getValueOperand()->getType()->isPtrOrPtrVectorTy() && !vtable_lanes(store).isZero();
}

Value* changed_vtable_lanes(Builder& builder, StoreInst& store) {
  Value* value = store.getValueOperand();
  Value* old =
      builder.CreateAlignedLoad(value->getType(), store.getPointerOperand(), store.getAlign());
  // A constructor finds uninitialised memory, on which nothing may branch.
  Value* differs = builder.CreateFreeze(builder.CreateICmpNE(old, value));
  Value* changed = builder.CreateBitCast(differs, builder.getIntNTy(lane_count(store)));
  const APInt other_lanes = ~vtable_lanes(store);
  return other_lanes.isZero() ? changed : builder.CreateOr(changed, other_lanes);
}

bool is_loaded_vtable_pointer(const Value& value) {
  const auto* load = dyn_cast<LoadInst>(&value);
  return load != nullptr && has_vtable_tag(*load);
}

}  // namespace viewsan::pass
