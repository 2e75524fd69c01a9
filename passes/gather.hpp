// Moves checks that follow each other together, keeping their order. A hit test splits its block,
// and the back end would otherwise spill the values that are computed between two tests.
#pragma once

#include "access.hpp"

namespace llvm {
class Function;
}  // namespace llvm

namespace viewsan::pass {

void gather_checks(const llvm::Function& function, Accesses& accesses);

}  // namespace viewsan::pass
