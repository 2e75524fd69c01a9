// Calls that seem to come from another module, because they return through a *landing* in its code.
#pragma once

namespace viewsan::rt::arch {

// Looks in a module's `_fini`, and gives null if there is none. That function has no unwind table,
// so an unwinder that comes to it stops.
const void* landing_in(const void* fini);

// Calls `function(path, flags)` so that it returns to `landing`, and from there to the caller.
void* call_from(const char* path, int flags, const void* landing,
                void* function) asm("viewsan_call_from");

}  // namespace viewsan::rt::arch
