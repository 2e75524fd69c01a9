// Turns direct calls of `pthread_create` and `thrd_create` into runtime calls that carry their
// site.
#pragma once

namespace llvm {
class Function;
}

namespace viewsan::pass {

void rewrite_thread_creation(llvm::Function& function);

}  // namespace viewsan::pass
