// The malloc family, and the operators `new` and `delete`.
#pragma once

#include "checks/caller.hpp"
#include "resources/heap.hpp"

namespace viewsan::rt {

// On failure these return null and set errno.
void* allocate(const Request& request, Caller caller);
void* reallocate(void* pointer, Size size, Caller caller);

// How a block is given back. A sized `delete` says what it takes the block's size to be.
struct Disposal {
  Way way{Family::malloc, 0};
  std::optional<Size> size{};
};

void deallocate(void* pointer, Caller caller, const Disposal& disposal = {});
Size usable_size(const void* pointer);

}  // namespace viewsan::rt
