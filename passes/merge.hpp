// Gives neighbouring accesses of one kind, from one source line, one check.
#pragma once

#include "access.hpp"

namespace llvm {
class Function;
}

namespace viewsan::pass {

void merge_neighbours(const llvm::Function& function, Accesses& accesses);

}  // namespace viewsan::pass
