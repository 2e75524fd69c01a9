// Reports orders of locking that could deadlock.
#pragma once

#include "resources/lock_graph.hpp"

namespace viewsan::rt {

// The thread has taken `lock` while it holds others.
void check_lock_order(Thread& thread, const HeldLock& lock);
void forget_lock_order(LockId lock);

}  // namespace viewsan::rt
