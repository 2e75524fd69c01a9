// Locks, and the `critical`, `atomic` and `ordered` constructs.
#pragma once

#include "libraries/openmp/ompt.hpp"

namespace viewsan::rt::libraries::openmp {

// The library tells of a release only after it has made it. So the next holder may be here first,
// and waits while the lock is still listed.
void list_as_held(Address lock);
void unlist(Address lock);

// The library's callbacks.
void on_lock_init(ompt::Mutex kind, unsigned hint, unsigned method, Address lock, const void* site);
void on_lock_destroy(ompt::Mutex kind, Address lock, const void* site);
void on_mutex_acquire(ompt::Mutex kind, unsigned hint, unsigned method, Address lock,
                      const void* site);
void on_mutex_acquired(ompt::Mutex kind, Address lock, const void* site);
void on_mutex_released(ompt::Mutex kind, Address lock, const void* site);

}  // namespace viewsan::rt::libraries::openmp
