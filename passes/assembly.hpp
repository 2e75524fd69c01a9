// Inline assembly. Its locked instructions and fences become the runtime's atomics and fences, and
// its other memory operands are plain accesses.
#pragma once

#include "runtime_calls.hpp"

namespace viewsan::pass {

// The fence intrinsics of x86 count too.
void lower_assembly(llvm::Function& function);

struct AssemblyAccess {
  Kind kind;
  llvm::Value* address;
  std::uint64_t size;
};

// For a call of inline assembly that `lower_assembly` has left plain.
llvm::SmallVector<AssemblyAccess, 2> assembly_accesses(Builder& builder, llvm::CallBase& call);

}  // namespace viewsan::pass
