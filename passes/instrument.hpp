// The step after the optimiser. It runs the other steps over each function.
#pragma once

#include <llvm/IR/PassManager.h>

namespace viewsan::pass {

void instrument_module(llvm::Module& module, llvm::FunctionAnalysisManager& analyses);

}  // namespace viewsan::pass
