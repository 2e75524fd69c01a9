// Mappings. Each call runs inside the section that enters it, so that no other thread is given the
// addresses in between, and so that a leak scan never meets pages that have just gone.
#pragma once

#include "checks/caller.hpp"
#include "checks/shared_files.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// `place` is what a shared mapping of a file shows.
void mapping_made(Thread& thread, Range range, std::optional<FilePlace> place, Caller caller);
// Code that maps through `syscall` is an allocator with books of its own, so the ledger stays out.
void raw_mapping_made(Range range, std::optional<FilePlace> place);
void mapping_removed(Thread& thread, Range range, Caller caller);
void mapping_moved(Thread& thread, Range from, Range to, Caller caller);
// A System V segment outlives the process, so it is not in the ledger.
void segment_attached(Range range, int segment);
void segment_detached(Thread& thread, Address start);

}  // namespace viewsan::rt
