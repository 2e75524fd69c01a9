// The runtime's own objects come from glibc's allocator, which the program no longer uses. They are
// never in the ledger and never roots of a leak scan. The build gives the runtime's own calls of
// the operators these names, since the true ones are exported for the program.
#include <cstddef>

#include "arch/assembler.hpp"
#include "base/limits.hpp"

extern "C" void* __libc_malloc(std::size_t size);
extern "C" void __libc_free(void* block);

void* private_new(std::size_t size) VIEWSAN_SYMBOL("__wrap__Znwm");
void private_delete(void* block) VIEWSAN_SYMBOL("__wrap__ZdlPv");
void private_sized_delete(void* block) VIEWSAN_SYMBOL("__wrap__ZdlPvm");

void* private_new(std::size_t size) {
  do {
    if (void* block = __libc_malloc(size)) return block;
  } while (viewsan::rt::lift_memory_limits());
  viewsan::rt::out_of_memory(size, "its own records");
}

void private_delete(void* block) { __libc_free(block); }
void private_sized_delete(void* block) { __libc_free(block); }
