// The malloc family. The C++ library's `new` and `delete` come here through it.
#pragma once

#include "checks/caller.hpp"
#include "resources/heap.hpp"

namespace viewsan::rt {

// Stands between a thread and the heap. An exploration chooses addresses this way, so it has no
// need to set the quarantine's length. Both calls are made inside a section, with no lock held.
class HeapSteward {
 public:
  virtual ~HeapSteward() = default;
  virtual Chunk supply(Thread& thread, const Request& request, Caller caller) = 0;
  virtual void take_back(Thread& thread, Chunk chunk, Caller caller) = 0;
};

extern VIEWSAN_TLS HeapSteward* heap_steward;

// On failure these return null and set errno.
void* allocate(const Request& request, Caller caller);
void* reallocate(void* pointer, Size size, Caller caller);

void deallocate(void* pointer, Caller caller);
Size usable_size(const void* pointer);

}  // namespace viewsan::rt
