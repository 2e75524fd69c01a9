// LLVM 14's pointers have element types. This builder casts each one to the type that its use
// needs, so that the rest of the pass is written for opaque pointers.
#pragma once

#include <llvm/IR/IRBuilder.h>

namespace viewsan::pass::compat {

// NOLINTBEGIN(readability-identifier-naming): the names of later versions of LLVM
class IRBuilder : public llvm::IRBuilder<llvm::ConstantFolder, llvm::IRBuilderCallbackInserter> {
  using Base = llvm::IRBuilder<llvm::ConstantFolder, llvm::IRBuilderCallbackInserter>;

 public:
  using Base::Base;
  using Value = llvm::Value;

  llvm::PointerType* getPtrTy(unsigned address_space = 0) { return getInt8PtrTy(address_space); }

  llvm::LoadInst* CreateLoad(llvm::Type* type, Value* address, const llvm::Twine& name = "") {
    return Base::CreateLoad(type, pointing_to(type, address), name);
  }

  llvm::LoadInst* CreateAlignedLoad(llvm::Type* type, Value* address, llvm::MaybeAlign align,
                                    const llvm::Twine& name = "") {
    return Base::CreateAlignedLoad(type, pointing_to(type, address), align, name);
  }

  llvm::StoreInst* CreateStore(Value* value, Value* address, bool isVolatile = false) {
    return Base::CreateStore(value, pointing_to(value->getType(), address), isVolatile);
  }

  llvm::StoreInst* CreateAlignedStore(Value* value, Value* address, llvm::MaybeAlign align,
                                      bool isVolatile = false) {
    return Base::CreateAlignedStore(value, pointing_to(value->getType(), address), align,
                                    isVolatile);
  }

  Value* CreateGEP(llvm::Type* type, Value* address, llvm::ArrayRef<Value*> indices,
                   const llvm::Twine& name = "") {
    return Base::CreateGEP(type, pointing_to(type, address), indices, name);
  }

  Value* CreatePtrAdd(Value* address, Value* bytes, const llvm::Twine& name = "") {
    return CreateGEP(getInt8Ty(), address, bytes, name);
  }

  Value* CreateStackSave() { return CreateIntrinsic(llvm::Intrinsic::stacksave, {}, {}); }

  Value* CreateIsNeg(Value* value) {
    return CreateICmpSLT(value, llvm::Constant::getNullValue(value->getType()));
  }

 private:
  Value* pointing_to(llvm::Type* type, Value* address) {
    return CreateBitCast(address, type->getPointerTo(address->getType()->getPointerAddressSpace()));
  }
};

inline llvm::Value* buildAtomicRMWValue(llvm::AtomicRMWInst::BinOp operation, IRBuilder& builder,
                                        llvm::Value* old, llvm::Value* operand) {
  using Rmw = llvm::AtomicRMWInst;
  const auto choose = [&](llvm::Intrinsic::ID which) {
    return builder.CreateBinaryIntrinsic(which, old, operand);
  };
  // clang-format off
  switch (operation) {
    case Rmw::Xchg: return operand;
    case Rmw::Add: return builder.CreateAdd(old, operand);
    case Rmw::Sub: return builder.CreateSub(old, operand);
    case Rmw::And: return builder.CreateAnd(old, operand);
    case Rmw::Nand: return builder.CreateNot(builder.CreateAnd(old, operand));
    case Rmw::Or: return builder.CreateOr(old, operand);
    case Rmw::Xor: return builder.CreateXor(old, operand);
    case Rmw::Max: return choose(llvm::Intrinsic::smax);
    case Rmw::Min: return choose(llvm::Intrinsic::smin);
    case Rmw::UMax: return choose(llvm::Intrinsic::umax);
    case Rmw::UMin: return choose(llvm::Intrinsic::umin);
    case Rmw::FAdd: return builder.CreateFAdd(old, operand);
    case Rmw::FSub: return builder.CreateFSub(old, operand);
    case Rmw::BAD_BINOP: break;
  }
  // clang-format on
  llvm_unreachable("not an atomic operation");
}
// NOLINTEND(readability-identifier-naming)

}  // namespace viewsan::pass::compat
