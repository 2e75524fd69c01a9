// Keeps the thread's call stack up to date, as <viewsan/contract.hpp> describes.
#pragma once

#include "runtime_calls.hpp"

namespace viewsan::pass {

void record_calls(RuntimeState& state, llvm::ArrayRef<llvm::CallBase*> calls);

}  // namespace viewsan::pass
