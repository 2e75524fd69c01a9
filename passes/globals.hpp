// Puts red zones around the globals and constants that are reached through pointers.
#pragma once

#include <llvm/ADT/SmallVector.h>

#include "runtime_calls.hpp"

namespace viewsan::pass {

using Globals = llvm::SmallVector<llvm::GlobalVariable*>;

// Before any function is instrumented, since checks take addresses too.
Globals globals_to_pad(llvm::Module& module);

// Each keeps its symbol, with its size. The builder's place is in the module's constructor.
void pad_globals(const Globals& globals, Builder& constructor);

}  // namespace viewsan::pass
