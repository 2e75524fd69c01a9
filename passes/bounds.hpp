// Decides, for each access, how it is kept within its object.
//
// An access whose object is known is proved to lie within it, or else compared with it inline. That
// is exact at any distance, and needs no shadow memory. Any other access is left to the shadow, for
// which the objects that it may reach get red zones.
#pragma once

#include <llvm/ADT/SetVector.h>
#include <llvm/IR/PassManager.h>

#include "access.hpp"

namespace llvm {
class AllocaInst;
}

namespace viewsan::pass {

using Slots = llvm::SmallSetVector<llvm::AllocaInst*, 8>;

struct BoundsPlan {
  Accesses comparisons;
  Slots lent;    // These move to memory that the runtime lends.
  Slots padded;  // These stay, and get room after them.
};

// Sets `is_bounded` on the accesses that need no more. `unsafe` has the function's locals that may
// be accessed out of bounds or out of scope.
BoundsPlan plan_bounds(llvm::Function& function, llvm::FunctionAnalysisManager& analyses,
                       const Slots& unsafe, Accesses& accesses);

// Whether the object is reached in any way but by loads, stores and copies in sight of it. With
// `follows_choices`, a phi or a select keeps it in sight.
bool is_reached_unseen(const llvm::Value& object, bool follows_choices);

}  // namespace viewsan::pass
