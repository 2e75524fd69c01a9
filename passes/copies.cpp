#include "copies.hpp"

#include <llvm/IR/InstIterator.h>
#include <llvm/IR/IntrinsicInst.h>

#include "runtime_calls.hpp"

namespace viewsan::pass {

using namespace llvm;

namespace {

bool is_long(const MemIntrinsic& bulk) {
  const Function& function = *bulk.getFunction();
  const std::uint64_t longest_inline = function.hasOptNone() || function.hasOptSize() ? 32 : 128;
  const auto* length = dyn_cast<ConstantInt>(bulk.getLength());
  return length == nullptr || length->getZExtValue() > longest_inline;
}

const char* function_for(const MemIntrinsic& bulk) {
  const auto* copy = dyn_cast<MemTransferInst>(&bulk);
  if (bulk.getDestAddressSpace() != 0 || (copy != nullptr && copy->getSourceAddressSpace() != 0))
    return nullptr;
  switch (bulk.getIntrinsicID()) {
    case Intrinsic::memcpy:
      return "memcpy";
    case Intrinsic::memmove:
      return "memmove";
    case Intrinsic::memset:
      return "memset";
    default:
      return nullptr;
  }
}

}  // namespace

void call_for_long_copies(Function& function) {
  for (Instruction& instruction : make_early_inc_range(instructions(function))) {
    auto* bulk = dyn_cast<MemIntrinsic>(&instruction);
    const char* name = bulk != nullptr && is_long(*bulk) ? function_for(*bulk) : nullptr;
    if (name == nullptr) continue;
    Builder builder(bulk, bulk->getDebugLoc());
    Value* second = bulk->getArgOperand(1);
    if (isa<MemSetInst>(bulk)) second = builder.CreateZExt(second, builder.getInt32Ty());
    call_runtime(builder, name, builder.getPtrTy(),
                 {bulk->getRawDest(), second,
                  builder.CreateZExtOrTrunc(bulk->getLength(), builder.getInt64Ty())});
    bulk->eraseFromParent();
  }
}

}  // namespace viewsan::pass
