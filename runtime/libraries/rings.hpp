// io_uring. The kernel releases the tail of a ring's completion queue after it has taken a request,
// and programs acquire that word inline. So a submission releases to it.
//
// All of this is used inside sections.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt::libraries {

// `tail` counts from the start of the queue's mapping.
void ring_set_up(int descriptor, Size tail);
// For any shared mapping. `offset` says which part of a ring it shows.
void file_mapped(int descriptor, u64 offset, Address start);
// For a ring that was set up and mapped out of sight.
void ring_opened(int descriptor, Address tail);

void ring_submitting(Thread& thread, int descriptor);

}  // namespace viewsan::rt::libraries
