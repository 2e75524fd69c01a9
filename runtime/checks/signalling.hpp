// Semaphores, barriers and one-time initialisation.
#pragma once

#include "checks/caller.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {

void semaphore_posting(const void* semaphore, Caller caller);
void semaphore_taken(const void* semaphore, Caller caller);

void barrier_created(const void* barrier, unsigned parties);
// Returns the round that the thread has entered, which it receives from once it has passed. Each
// round has its own view, so a thread that hurries on to the next one tells a slow one nothing.
std::shared_ptr<Channel> barrier_arriving(const void* barrier, Caller caller);

// The initialiser that a once-flag or a static's guard protects. The guard's first byte is an
// atomic, which compiled code also reads inline. An attempt that throws releases as well, since
// the next attempt comes after it.
void initialiser_seen(const void* guard);
// Returns whether what it acquires will belong to the given heap, for `initialiser_ending`.
bool initialiser_starting(const void* guard, bool may_be_async, Caller caller);
void initialiser_ending(const void* guard, bool gave_heap);

}  // namespace viewsan::rt
