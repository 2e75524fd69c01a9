// The beginning and the end of locals, and of a thread's own memory.
#pragma once

#include <optional>

#include "resources/locals.hpp"

namespace viewsan::rt {

// The local may be touched from now on, and holds nothing that a leak scan could take for a
// pointer.
void open_local(Local& local, Address code_address);
// It is an access like a write, after which the local is in the state `after`.
void close_local(Thread& thread, Local& local, Local::State after, Address code_address);

// Ends the innermost locals whose anchors lie in `frames`.
void end_locals_in(Thread& thread, Range frames, Address code_address);

// For a thread whose stack is the C library's, so that nothing else will use it.
void end_thread_memory(Thread& thread);

struct EndedThread {
  ThreadId id;
  Range memory;  // Its stack and its thread-local storage, which end at its thread pointer.

  // The C library unmaps stacks and maps other things, and no wrapper hears of either.
  bool has_made_way(Address byte) const;
};

std::optional<EndedThread> ended_thread_at(Address address);

}  // namespace viewsan::rt
