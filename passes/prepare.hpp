// The step before the optimiser. It decides which functions get plain checks, and keeps the
// optimiser from adding loads to them or mixing them with the others.
#pragma once

namespace llvm {
class Module;
}

namespace viewsan::pass {

void prepare_module(llvm::Module& module);

}  // namespace viewsan::pass
