// Locks that a program implements itself and describes by annotations. Unlike the C library's, they
// may be granted when they should not be.
#pragma once

#include "checks/locks.hpp"

namespace viewsan::rt {

void annotated_lock_acquired(const LockUse& use, Caller caller);
void annotated_lock_releasing(const LockUse& use, Caller caller);

// A lock that the linker initialised may be in use before its constructor and after its destructor.
void set_linker_initialised(Address lock, bool is_so);
bool is_linker_initialised(Address lock);

void check_no_lock_held(Caller caller);

}  // namespace viewsan::rt
