// The memory that LLVM's masked intrinsics and the x86 intrinsics touch: live lanes only.
#pragma once

#include "runtime_calls.hpp"

namespace llvm {
class IntrinsicInst;
}

namespace viewsan::pass {

// The fields mean what they do in `Access`.
struct VectorAccess {
  Kind kind;
  llvm::Value* address;
  llvm::Value* size;
  llvm::Value* lanes = nullptr;
};

using VectorAccesses = llvm::SmallVector<VectorAccess, 2>;

// Empty for any other intrinsic.
VectorAccesses vector_accesses(Builder& builder, llvm::IntrinsicInst& call);

}  // namespace viewsan::pass
