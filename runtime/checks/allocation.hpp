// The malloc family. The C++ library's `new` and `delete` come here through it.
#pragma once

#include "checks/caller.hpp"
#include "resources/heap.hpp"

namespace viewsan::rt {

// On failure these return null and set errno.
void* allocate(const Request& request, Caller caller);
void* reallocate(void* pointer, Size size, Caller caller);

void deallocate(void* pointer, Caller caller);
Size usable_size(const void* pointer);

}  // namespace viewsan::rt
