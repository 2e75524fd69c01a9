// Drops the checks that could tell the runtime nothing new.
#pragma once

#include "access.hpp"

namespace llvm {
class Function;
class LoopInfo;
}  // namespace llvm

namespace viewsan::pass {

// Memory that no other thread can reach, or that no thread can write, if the access is bounded.
void prune_unshared(Accesses& accesses);

// Bytes that another check covers, with no barrier between the two.
void prune_repeats(llvm::Function& function, const llvm::LoopInfo& loops, Accesses& accesses);

}  // namespace viewsan::pass
