// Memory that passes from task to task with nothing to order them.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::libraries::openmp {

// A thread-local variable of the calling thread, or a heap block that one leads to.
bool is_thread_local(Address byte);

// The library keeps task descriptors and the threads' copies for reductions in pools of its own.
bool is_in_library_pool(Address byte);
void note_library(Address code);

}  // namespace viewsan::rt::libraries::openmp
