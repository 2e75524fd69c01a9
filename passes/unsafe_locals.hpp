// Finds the locals that may be accessed out of bounds or out of scope.
#pragma once

#include "bounds.hpp"

namespace viewsan::pass {

// Before optimisation: marks the locals that only serve to learn where the stack is, which have to
// stay on it.
void mark_stack_probes(llvm::Function& function);

// Before any of the functions is instrumented. A parameter that is passed in memory is copied to a
// local first, if it could be unsafe.
llvm::DenseMap<const llvm::Function*, Slots> find_unsafe_locals(
    llvm::Module& module, llvm::ArrayRef<llvm::Function*> functions,
    llvm::FunctionAnalysisManager& analyses);

}  // namespace viewsan::pass
