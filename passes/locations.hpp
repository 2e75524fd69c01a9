// Source locations for checks.
#pragma once

#include <llvm/IR/DebugLoc.h>

namespace llvm {
class Instruction;
}

namespace viewsan::pass {

// The instruction's own location. The optimiser erases that when it moves or merges an
// instruction; then the location of the closest one that handles the same value.
llvm::DebugLoc best_location(const llvm::Instruction& instruction);

// Whether a report would show the same lines for both, in every inlined frame.
bool same_line(const llvm::DebugLoc& first, const llvm::DebugLoc& second);

}  // namespace viewsan::pass
