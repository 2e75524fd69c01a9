// Finds the plain accesses of a function, to the byte.
#pragma once

#include "access.hpp"

namespace llvm {
class Function;
}

namespace viewsan::pass {

// False for other address spaces, and for the counters that coverage and profiling race on.
bool is_program_memory(const llvm::Value* address);

Accesses select_accesses(llvm::Function& function);

}  // namespace viewsan::pass
