// What the sanitizers let a program ask of their allocator.
#include "checks/allocation.hpp"
#include "checks/allocation_hooks.hpp"
#include "entry/link_only.hpp"
#include "intercept/table.hpp"
#include "resources/spans.hpp"

// NOLINTBEGIN(readability-identifier-naming)
namespace viewsan::rt {
namespace {

Size sum_over_live_blocks(Range (Chunk::*part)() const) {
  Size total = 0;
  observe([&](Thread& thread) {
    const WorldStop stop(thread);
    spans.for_each_live_chunk([&](const Chunk& chunk) {
      if (chunk.block->acquisition.stack != kEmptyStack) total += (chunk.*part)().size();
    });
  });
  return total;
}

}  // namespace

VIEWSAN_EXPORT Size __sanitizer_get_estimated_allocated_size(Size size) { return size; }
VIEWSAN_EXPORT Size __sanitizer_get_allocated_size(Memory block) { return usable_size(block); }
VIEWSAN_EXPORT Size __sanitizer_get_allocated_size_fast(Memory block) { return usable_size(block); }

VIEWSAN_EXPORT Memory __sanitizer_get_allocated_begin(Memory byte) {
  const Chunk chunk = spans.chunk_at(address_of(byte));
  const bool is_inside =
      chunk && chunk.block->state == BlockState::live &&
      (chunk.used().contains(address_of(byte)) || chunk.begin == address_of(byte));
  return is_inside ? pointer_to(chunk.begin) : nullptr;
}

VIEWSAN_EXPORT int __sanitizer_get_ownership(Memory block) {
  return block != nullptr && __sanitizer_get_allocated_begin(block) == block ? 1 : 0;
}

VIEWSAN_EXPORT Size __sanitizer_get_current_allocated_bytes() {
  return sum_over_live_blocks(&Chunk::used);
}
VIEWSAN_EXPORT Size __sanitizer_get_heap_size() { return sum_over_live_blocks(&Chunk::whole); }

VIEWSAN_EXPORT int __sanitizer_install_malloc_and_free_hooks(MallocHook on_malloc,
                                                             FreeHook on_free) {
  return install_allocation_hooks(on_malloc, on_free);
}
// See sanitizer_interface.cpp.
VIEWSAN_EXPORT int __wrap___sanitizer_install_malloc_and_free_hooks(MallocHook on_malloc,
                                                                    FreeHook on_free) {
  return install_allocation_hooks(on_malloc, on_free);
}

VIEWSAN_LINK_ONLY(__sanitizer_get_free_bytes)
VIEWSAN_LINK_ONLY(__sanitizer_get_unmapped_bytes)
VIEWSAN_LINK_ONLY(__sanitizer_print_memory_profile)
VIEWSAN_LINK_ONLY(__sanitizer_purge_allocator)

// A program with a `malloc` of its own reaches the sanitizer's by these names.
#define VIEWSAN_INTERCEPTOR(name)                                                 \
  Word wrapper_of_##name(Word, Word, Word) VIEWSAN_SYMBOL("viewsan_wrap_" #name); \
  VIEWSAN_EXPORT Word __interceptor_##name(Word a, Word b, Word c) {              \
    [[clang::musttail]] return wrapper_of_##name(a, b, c);                        \
  }

VIEWSAN_INTERCEPTOR(malloc)
VIEWSAN_INTERCEPTOR(free)
VIEWSAN_INTERCEPTOR(calloc)
VIEWSAN_INTERCEPTOR(realloc)
VIEWSAN_INTERCEPTOR(reallocarray)
VIEWSAN_INTERCEPTOR(memalign)
VIEWSAN_INTERCEPTOR(posix_memalign)
VIEWSAN_INTERCEPTOR(valloc)
VIEWSAN_INTERCEPTOR(pvalloc)
VIEWSAN_INTERCEPTOR(malloc_usable_size)
VIEWSAN_EXPORT Word __interceptor_aligned_alloc(Word a, Word b, Word c) {
  [[clang::musttail]] return wrapper_of_memalign(a, b, c);
}

}  // namespace viewsan::rt
// NOLINTEND(readability-identifier-naming)
