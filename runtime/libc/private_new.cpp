// The runtime's own objects come from glibc's allocator, which the program no longer uses. They are
// never in the ledger and never roots of a leak scan. The version script hides these operators.
#include <cstddef>
#include <new>

#include "base/limits.hpp"

extern "C" void* __libc_malloc(std::size_t size);
extern "C" void __libc_free(void* block);

void* operator new(std::size_t size) {
  do {
    if (void* block = __libc_malloc(size)) return block;
  } while (viewsan::rt::lift_memory_limits());
  viewsan::rt::out_of_memory(size, "its own records");
}

void operator delete(void* block) noexcept { __libc_free(block); }
void operator delete(void* block, std::size_t /*size*/) noexcept { __libc_free(block); }
