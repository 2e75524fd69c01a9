// Which checks get a hit test inline. One saves a call where it hits, and costs code and compile
// time everywhere.
#pragma once

#include <llvm/IR/PassManager.h>

#include "access.hpp"

namespace viewsan::pass {

void choose_tests(llvm::Function& function, llvm::FunctionAnalysisManager& analyses,
                  Accesses& accesses);

}  // namespace viewsan::pass
