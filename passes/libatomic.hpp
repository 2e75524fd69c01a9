// Redirects calls into libatomic, which serves the atomics that are too wide or too loosely aligned
// for an instruction: `__atomic_load` and its kin, their sized forms, and `__sync_*_N`.
#pragma once

#include "atomics.hpp"

namespace viewsan::pass {

// Leaves any other call alone.
void lower_if_libatomic(llvm::CallBase& call, AtomicCalls& calls, bool check_buffers);

}  // namespace viewsan::pass
