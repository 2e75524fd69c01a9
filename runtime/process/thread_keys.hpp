// The destructors of the program's thread-specific keys, for where the runtime must run them
// itself.
#pragma once

#include <pthread.h>

#include "base/types.hpp"

namespace viewsan::rt {

void note_key(pthread_key_t key, void (*destructor)(void*));

// The module's destructors are not to run for the calling thread.
void spare_from_destructors_of(Range module);
// Before the first round.
void clear_spared_keys();

// One round over the calling thread's keys, as glibc makes it. Returns whether any had a value.
bool clear_keys(bool runs_destructors);

}  // namespace viewsan::rt
