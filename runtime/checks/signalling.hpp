// Semaphores, barriers and one-time initialisation.
#pragma once

#include "checks/caller.hpp"
#include "sync/sync.hpp"

namespace viewsan::rt {

void semaphore_posting(const void* semaphore, Caller caller);
void semaphore_taken(const void* semaphore, Caller caller);

// Each round of a barrier has its own view, so a thread that hurries on to the next one tells a
// slow one nothing.
struct BarrierRound : Channel {
  std::atomic<bool> is_full = false;
};

// Returns the round that the thread has entered, which it receives from once it has passed. Where
// other processes take part, the arrivals cannot be counted, and `number` names the round.
std::shared_ptr<BarrierRound> barrier_arriving(const void* barrier, unsigned parties,
                                               std::optional<u32> number, Caller caller);

// The initialiser that a once-flag or a static's guard protects. The guard's first byte is an
// atomic, which compiled code also reads inline. An attempt that throws releases as well, since
// the next attempt comes after it.
void initialiser_seen(const void* guard);
// Returns whether what it acquires will belong to the given heap, for `initialiser_ending`.
bool initialiser_starting(const void* guard, bool may_be_async, Caller caller);
void initialiser_ending(const void* guard, bool gave_heap);

}  // namespace viewsan::rt
