// The runtime's own objects come from glibc's allocator, which the program no longer uses. They are
// never in the ledger and never roots of a leak scan. The build gives the runtime's own calls of
// the operators these names, since the true ones are exported for the program.
#include <dlfcn.h>

#include <atomic>
#include <cstddef>

#include "arch/assembler.hpp"
#include "base/limits.hpp"

namespace {

// Other allocators define even these names, but not with glibc's version.
template <class Function>
Function* of_glibc(std::atomic<void*>& known, const char* name) {
  void* function = known.load(std::memory_order_relaxed);
  if (function == nullptr) [[unlikely]] {
    known = function = dlvsym(RTLD_NEXT, name, "GLIBC_2.2.5");
  }
  return reinterpret_cast<Function*>(function);
}

constinit std::atomic<void*> known_malloc = nullptr;
constinit std::atomic<void*> known_free = nullptr;

}  // namespace

void* private_new(std::size_t size) VIEWSAN_SYMBOL("__wrap__Znwm");
void private_delete(void* block) VIEWSAN_SYMBOL("__wrap__ZdlPv");
void private_sized_delete(void* block) VIEWSAN_SYMBOL("__wrap__ZdlPvm");

void* private_new(std::size_t size) {
  // The first call comes before there are threads, one of which might hold the loader's lock.
  of_glibc<void(void*)>(known_free, "__libc_free");
  do {
    if (void* block = of_glibc<void*(std::size_t)>(known_malloc, "__libc_malloc")(size)) {
      return block;
    }
  } while (viewsan::rt::lift_memory_limits());
  viewsan::rt::out_of_memory(size, "its own records");
}

void private_delete(void* block) { of_glibc<void(void*)>(known_free, "__libc_free")(block); }
void private_sized_delete(void* block) { private_delete(block); }
