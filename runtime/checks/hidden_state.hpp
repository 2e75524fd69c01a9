// What libc keeps between calls, for all threads. Each such state has a word of memory, which the
// calls are taken to read and write.
#pragma once

#include "checks/caller.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

enum class HiddenState : u8 { environment, strtok, drand48, hsearch, getopt };

struct HiddenStateName {
  const char* symbol;  // For suppressions.
  const char* description;
};

Range word_of(HiddenState state);
// Null for any other memory.
const HiddenStateName* hidden_state_at(Address address);

// A write that libc makes under a lock of its own. It cannot race with another such write, but
// does with any access outside that lock, just like a relaxed atomic store.
void check_guarded_write(Thread& thread, Range range, Origin origin);

}  // namespace viewsan::rt
