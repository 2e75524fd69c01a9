// The malloc family is replaced outright.
#include <malloc.h>

#include <bit>
#include <cstdio>

#include "checks/allocation.hpp"
#include "intercept/wrap.hpp"

namespace viewsan::rt {
namespace {

// An overflow gives a size that cannot be allocated.
Size product(Size count, Size size) {
  Size total = 0;
  return __builtin_mul_overflow(count, size, &total) ? ~Size{0} : total;
}

// Like glibc, it rounds an odd alignment up.
void* allocate_aligned(Size alignment, Size size, Caller caller) {
  if (alignment <= Size{1} << 63) return allocate({size, std::bit_ceil(alignment)}, caller);
  errno = EINVAL;
  return nullptr;
}

template <class Info>
Info statistics() {
  const HeapUsage usage = heap_usage();
  Info info{};
  info.arena = usage.carved;
  info.uordblks = usage.live;
  info.fordblks = usage.carved - usage.live;
  return info;
}

}  // namespace

VIEWSAN_REPLACE(void*, malloc, Size size) { return allocate({size}, Caller()); }
VIEWSAN_REPLACE(void, free, void* block) { deallocate(block, Caller()); }
VIEWSAN_REPLACE(Size, malloc_usable_size, void* block) { return usable_size(block); }
VIEWSAN_REPLACE(void*, realloc, void* block, Size size) {
  return reallocate(block, size, Caller());
}
VIEWSAN_REPLACE(void*, valloc, Size size) { return allocate({size, kPageSize}, Caller()); }

VIEWSAN_REPLACE(void*, calloc, Size count, Size size) {
  return allocate({.size = product(count, size), .zeroed = true}, Caller());
}

VIEWSAN_REPLACE(void*, reallocarray, void* block, Size count, Size size) {
  return reallocate(block, product(count, size), Caller());
}

VIEWSAN_REPLACE(void*, memalign, Size alignment, Size size) {
  return allocate_aligned(alignment, size, Caller());
}
VIEWSAN_ALIAS(aligned_alloc, memalign);

VIEWSAN_REPLACE(void*, pvalloc, Size size) {
  return allocate({std::max(size, round_up(size, kPageSize)), kPageSize}, Caller());
}

VIEWSAN_REPLACE(int, posix_memalign, void** result, Size alignment, Size size) {
  if (!std::has_single_bit(alignment) || alignment < sizeof(void*)) return EINVAL;
  void* block = allocate({size, alignment}, Caller());
  if (block == nullptr) return ENOMEM;
  *result = block;
  return 0;
}

// glibc's would describe the heap that holds the runtime's own objects.
VIEWSAN_REPLACE(struct mallinfo2, mallinfo2, void) { return statistics<struct mallinfo2>(); }
VIEWSAN_REPLACE(struct mallinfo, mallinfo, void) { return statistics<struct mallinfo>(); }

VIEWSAN_REPLACE(void, malloc_stats, void) {
  const HeapUsage usage = heap_usage();
  std::fprintf(stderr, "Total (incl. mmap):\nsystem bytes     = %10zu\nin use bytes     = %10zu\n",
               usage.carved, usage.live);
}

VIEWSAN_REPLACE(int, malloc_info, int options, FILE* stream) {
  if (options != 0) return EINVAL;
  const HeapUsage usage = heap_usage();
  std::fprintf(stream,
               "<malloc version=\"1\">\n<total type=\"rest\" count=\"1\" size=\"%zu\"/>\n"
               "<system type=\"current\" size=\"%zu\"/>\n</malloc>\n",
               usage.carved - usage.live, usage.carved);
  return 0;
}

}  // namespace viewsan::rt
