// jemalloc and tcmalloc. Their statistics and settings are left to them.
#include "intercept/allocators.hpp"

#include <fmt/core.h>

#include <bit>

#include "base/link_maps.hpp"
#include "base/log.hpp"
#include "checks/wrong_way.hpp"
#include "intercept/new.hpp"
#include "intercept/rows.hpp"

namespace viewsan::rt {
namespace {

Size alignment_in(Word flags) { return Size{1} << (flags & 0x3F); }
bool asks_for_zeroes(Word flags) { return (flags & 0x40) != 0; }

// tcmalloc's `MallocExtension::Ownership`.
int ownership_of(Word block) { return spans.chunk_at(block) ? 1 : 2; }

// An allocator that is preloaded, or linked from an archive, comes before the runtime.
void warn_of_unseen_allocator() {
  const auto is_hidden = [](const char* name) {
    return role_at(address_of(dlsym(RTLD_DEFAULT, name))) != ModuleRole::runtime;
  };
  if (!is_hidden("malloc")) return;
  for (const auto& [allocator, function] :
       {std::pair("jemalloc", "mallocx"), {"mimalloc", "mi_malloc"}, {"tcmalloc", "tc_malloc"}}) {
    if (!is_hidden(function)) continue;
    warn(
        fmt::format("{} stands before the runtime, so the heap is not checked and reused blocks "
                    "may seem to race. Link its shared library, and do not preload it",
                    allocator));
  }
}

}  // namespace

bool is_in_other_allocator(Address code_address) {
  static constinit RealFunction hidden_malloc{"malloc"};
  const std::optional<LinkMap> map = LinkMap::at(address_of(hidden_malloc.get()));
  return map && map->extent.contains(code_address) && role_at(code_address) == ModuleRole::program;
}

// tcmalloc loses a block as it starts, and no program can help that.
void meet_other_allocators() {
  warn_of_unseen_allocator();
  spans.for_each_live_chunk([](Chunk chunk) {
    Acquisition& acquisition = chunk.block->acquisition;
    if (acquisition.stack == kEmptyStack) return;
    if (is_in_other_allocator(innermost_address(acquisition.stack))) acquisition.exempt = true;
  });
}

void* grant(const Wish& wish, Caller caller) {
  Size size = 0;
  if (__builtin_mul_overflow(wish.count, wish.size, &size)) size = ~Size{0};
  if (!std::has_single_bit(wish.alignment)) {
    errno = EINVAL;
    return nullptr;
  }
  void* old = pointer_to(wish.block);
  const bool is_plain = wish.alignment <= kHeapAlignment && !wish.zeroed && size != 0 &&
                        wish.way.alignment_shift == 0;
  if (const Chunk chunk = spans.chunk_at(wish.block);
      is_plain && chunk && chunk.block->way.alignment_shift == 0 && !is_wrong_way(chunk, {})) {
    return reallocate(old, size, caller);
  }
  void* block = allocate({.size = size,
                          .alignment = std::max(wish.alignment, kHeapAlignment),
                          .zeroed = wish.zeroed,
                          .way = wish.way},
                         caller);
  if (block == nullptr || old == nullptr) return block;
  const Size kept = std::min(size, usable_size(old));
  std::memcpy(block, old, kept);
  Call(caller).writes(block, static_cast<long>(kept));
  give_back(wish.block, caller);
  return block;
}

void* grant_or_throw(const Wish& wish, Caller caller) {
  for (;; run_new_handler_or_throw()) {
    if (void* block = grant(wish, caller)) return block;
  }
}

int grant_into(Word result, const Wish& wish, Caller caller) {
  if (!std::has_single_bit(wish.alignment) || wish.alignment < sizeof(void*)) return EINVAL;
  void* block = grant(wish, caller);
  if (block == nullptr) return ENOMEM;
  *pointer_to<void*>(result) = block;
  return 0;
}

#define VIEWSAN_NEXT_TAKES_BACK(unused, nothing, name) VIEWSAN_TAKES_BACK(name)
#define VIEWSAN_ALL_TAKE_BACK(...) VIEWSAN_FOR_EACH(VIEWSAN_NEXT_TAKES_BACK, , __VA_ARGS__)

#define VIEWSAN_MALLOC_FAMILY(prefix)                                                        \
  VIEWSAN_GRANTS(prefix##malloc, .size = a)                                                  \
  VIEWSAN_GRANTS(prefix##calloc, .count = a, .size = b, .zeroed = true)                      \
  VIEWSAN_GRANTS(prefix##memalign, .size = b, .alignment = a)                                \
  VIEWSAN_GRANTS(prefix##valloc, .size = a, .alignment = kPageSize)                          \
  VIEWSAN_GRANTS(prefix##pvalloc, .size = std::max(a, round_up(a, kPageSize)),               \
                 .alignment = kPageSize)                                                     \
  VIEWSAN_SERVES(prefix##realloc, a != 0 && b == 0 ? (give_back(a, caller), nullptr)         \
                                                   : grant({.block = a, .size = b}, caller)) \
  VIEWSAN_SERVES(prefix##posix_memalign, grant_into(a, {.size = c, .alignment = b}, caller)) \
  VIEWSAN_TAKES_BACK(prefix##free)                                                           \
  VIEWSAN_TAKES_BACK(prefix##free_sized)

// `xallocx` may always leave a block as it is.
#define VIEWSAN_JEMALLOC(prefix)                                                       \
  VIEWSAN_GRANTS(prefix##mallocx, .size = a, .alignment = alignment_in(b),             \
                 .zeroed = asks_for_zeroes(b))                                         \
  VIEWSAN_GRANTS(prefix##rallocx, .block = a, .size = b, .alignment = alignment_in(c), \
                 .zeroed = asks_for_zeroes(c))                                         \
  VIEWSAN_TELLS_SIZE(prefix##xallocx)                                                  \
  VIEWSAN_TELLS_SIZE(prefix##sallocx)                                                  \
  VIEWSAN_ROUNDS_SIZE(prefix##nallocx)                                                 \
  VIEWSAN_TAKES_BACK(prefix##dallocx)                                                  \
  VIEWSAN_TAKES_BACK(prefix##sdallocx)

VIEWSAN_JEMALLOC()
VIEWSAN_JEMALLOC(je_)
VIEWSAN_MALLOC_FAMILY(je_)
VIEWSAN_GRANTS(je_aligned_alloc, .size = b, .alignment = a)
VIEWSAN_TELLS_SIZE(je_malloc_usable_size)
VIEWSAN_TAKES_BACK(je_free_aligned_sized)

#define VIEWSAN_TCMALLOC_OPERATORS(make, give_back)                                             \
  VIEWSAN_GRANTS_OR_THROWS(make, .size = a)                                                     \
  VIEWSAN_GRANTS_OR_THROWS(make##_aligned, .size = a, .alignment = b)                           \
  VIEWSAN_GRANTS(make##_nothrow, .size = a)                                                     \
  VIEWSAN_GRANTS(make##_aligned_nothrow, .size = a, .alignment = b)                             \
  VIEWSAN_ALL_TAKE_BACK(give_back, give_back##_sized, give_back##_nothrow, give_back##_aligned, \
                        give_back##_sized_aligned, give_back##_aligned_nothrow)

VIEWSAN_MALLOC_FAMILY(tc_)
VIEWSAN_TCMALLOC_OPERATORS(tc_new, tc_delete)
VIEWSAN_TCMALLOC_OPERATORS(tc_newarray, tc_deletearray)
VIEWSAN_GRANTS(tc_malloc_skip_new_handler, .size = a)
VIEWSAN_TAKES_BACK(tc_cfree)
VIEWSAN_TELLS_SIZE(tc_malloc_size)
VIEWSAN_ROUNDS_SIZE(tc_nallocx)
VIEWSAN_TELLS_SIZE(MallocExtension_GetAllocatedSize)
VIEWSAN_ROUNDS_SIZE(MallocExtension_GetEstimatedAllocatedSize)
VIEWSAN_SERVES(MallocExtension_GetOwnership, ownership_of(a))
VIEWSAN_SERVES(_ZN22TCMallocImplementation16GetAllocatedSizeEPKv, usable_size(pointer_to(b)))
VIEWSAN_SERVES(_ZN22TCMallocImplementation25GetEstimatedAllocatedSizeEm, b)
VIEWSAN_SERVES(_ZN22TCMallocImplementation12GetOwnershipEPKv, ownership_of(b))

}  // namespace viewsan::rt
