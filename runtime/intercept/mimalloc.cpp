// mimalloc. Its statistics and options are left to it. A heap that the program makes is only a
// number, under which its blocks are noted so that they can be destroyed together.
#include <climits>
#include <map>
#include <set>

#include "intercept/allocators.hpp"
#include "intercept/new.hpp"

namespace viewsan::rt {
namespace {

using Heap = Word;

// No address is so high, so mimalloc's own heaps are never taken for the program's.
constexpr Heap kBackingHeap = Word{1} << 62;

// A block of an unknown family has no use for its alignment, so that field holds these.
constexpr u8 kIsInHeap = 1;
constexpr u8 kHasOffset = 2;

constinit std::atomic<Heap> last_heap = kBackingHeap;
VIEWSAN_TLS Heap default_heap = kBackingHeap;

bool has_mark(Chunk chunk, u8 mark) {
  return chunk && chunk.block->state == BlockState::live &&
         chunk.block->way.family == Family::unknown &&
         (chunk.block->way.alignment_shift & mark) != 0;
}

// An entry outlives its block, which `free` may take. It counts while the block has the mark.
class Heaps {
 public:
  static void note(Address block, Heap heap) {
    const Heaps heaps;
    if (const auto old = heaps.heap_of_.find(block); old != heaps.heap_of_.end()) {
      heaps.blocks_.erase({old->second, block});
    }
    heaps.heap_of_[block] = heap;
    heaps.blocks_.emplace(heap, block);
  }

  static Heap of(Address address) {
    const Heaps heaps;
    const Chunk chunk = spans.chunk_at(address);
    const auto found = heaps.heap_of_.find(chunk.begin);
    if (!chunk) return 0;
    return has_mark(chunk, kIsInHeap) && found != heaps.heap_of_.end() ? found->second
                                                                       : kBackingHeap;
  }

  // The heap's first live block above `address`, or zero.
  static Address next(Heap heap, Address address) {
    const Heaps heaps;
    for (auto each = heaps.blocks_.upper_bound({heap, address});
         each != heaps.blocks_.end() && each->first == heap; ++each) {
      if (has_mark(spans.chunk_at(each->second), kIsInHeap)) return each->second;
    }
    return 0;
  }

  static void forget(Heap heap) {
    const Heaps heaps;
    auto each = heaps.blocks_.lower_bound({heap, 0});
    for (; each != heaps.blocks_.end() && each->first == heap; each = heaps.blocks_.erase(each)) {
      heaps.heap_of_.erase(each->second);
    }
  }

 private:
  template <class Table>
  static Table& only() {
    static Table table;
    return table;
  }

  static constinit inline Lock lock_;

  Section section_;
  std::lock_guard<Lock> guard_{lock_};
  std::map<Address, Heap>& heap_of_ = only<std::map<Address, Heap>>();
  std::set<std::pair<Heap, Address>>& blocks_ = only<std::set<std::pair<Heap, Address>>>();
};

Word start_of(Word pointer) {
  const Chunk chunk = spans.chunk_at(pointer);
  return has_mark(chunk, kHasOffset) ? chunk.begin : pointer;
}

Size size_from(Word pointer) {
  const Word start = start_of(pointer);
  return usable_size(pointer_to(start)) - (pointer - start);
}

// It is the address `offset` bytes into the block that has the alignment.
Word serve(Heap heap, Wish wish, Size offset, Caller caller) {
  const Size lead = -offset & (wish.alignment - 1);
  const Word old = wish.block;
  const bool is_shifted = lead != 0 || start_of(old) != old;
  Size size = 0;
  if (is_shifted) {
    if (__builtin_mul_overflow(wish.count, wish.size, &size) || size + lead < size) return 0;
    wish = {.size = size + lead, .alignment = wish.alignment, .zeroed = wish.zeroed};
  }
  wish.way.alignment_shift = (heap > kBackingHeap ? kIsInHeap : 0) | (lead != 0 ? kHasOffset : 0);
  const Word block = address_of(grant(wish, caller));
  if (block == 0) return 0;
  if (heap > kBackingHeap) Heaps::note(block, heap);
  if (is_shifted && old != 0) {
    std::memcpy(pointer_to(block + lead), pointer_to(old), std::min(size, size_from(old)));
    give_back(start_of(old), caller);
  }
  return block + lead;
}

Word serve_or_throw(Heap heap, const Wish& wish, Caller caller) {
  for (;; run_new_handler_or_throw()) {
    if (const Word block = serve(heap, wish, 0, caller)) return block;
  }
}

Word resize_or_free(Heap heap, Word block, Size size, Caller caller) {
  const Word resized = serve(heap, {.block = block, .size = size}, 0, caller);
  if (resized == 0) give_back(start_of(block), caller);
  return resized;
}

Word copy_text(Heap heap, Word text, Size limit, Caller caller) {
  if (text == 0) return 0;
  const Size length = strnlen(pointer_to<char>(text), limit);
  const Word copy = serve(heap, {.size = length + 1, .zeroed = true}, 0, caller);
  if (copy == 0) return 0;
  std::memcpy(pointer_to(copy), pointer_to(text), length);
  const Call call(caller);
  call.reads_text(pointer_to<char>(text), limit);
  call.writes_text(pointer_to<char>(copy));
  return copy;
}

Word resolve_path(Heap heap, Word path, Word buffer, Caller caller) {
  char* resolved = realpath(pointer_to<char>(path), pointer_to<char>(buffer));
  if (buffer != 0 || resolved == nullptr) return address_of(resolved);
  const Word copy = copy_text(heap, address_of(resolved), PATH_MAX, caller);
  give_back(address_of(resolved), caller);
  return copy;
}

// Its blocks that are left pass to the backing heap.
int delete_heap(Heap heap) {
  Heaps::forget(heap);
  if (default_heap == heap) default_heap = kBackingHeap;
  return 0;
}

int destroy_heap(Heap heap, Caller caller) {
  for (Address block = 0; (block = Heaps::next(heap, block)) != 0;) give_back(block, caller);
  return delete_heap(heap);
}

// Each block is an area of its own.
bool visit_blocks(Heap heap, bool visits_blocks, Word visitor, Word argument) {
  struct Area {
    Address blocks;
    Size reserved, committed, used, block_size, full_block_size;
  };
  const auto visit = reinterpret_cast<bool (*)(Heap, const Area*, Address, Size, Word)>(visitor);
  for (Address block = 0; (block = Heaps::next(heap, block)) != 0;) {
    const Size size = usable_size(pointer_to(block));
    const Area area{block, size, size, 1, size, size};
    if (!visit(heap, &area, 0, size, argument)) return false;
    if (visits_blocks && !visit(heap, &area, block, size, argument)) return false;
  }
  return true;
}

// mimalloc calls these itself, and needs its true heaps.
template <class Real>
Heap heap_for(Caller caller, Real& real, Heap heap) {
  return is_in_other_allocator(caller.return_address()) ? real() : heap;
}

}  // namespace

// Defines `mi_name`, and `mi_heap_name`, whose other arguments come after a heap.
#define VIEWSAN_IN_HEAPS(name, result)                                                  \
  static Word serve_##name([[maybe_unused]] Heap heap, Word a, [[maybe_unused]] Word b, \
                           [[maybe_unused]] Word c, [[maybe_unused]] Word d,            \
                           [[maybe_unused]] Word e, Caller caller) {                    \
    return result;                                                                      \
  }                                                                                     \
  VIEWSAN_SERVES(mi_##name, serve_##name(default_heap, a, b, c, d, e, caller))          \
  VIEWSAN_SERVES(mi_heap_##name, serve_##name(a, b, c, d, e, f, caller))
#define VIEWSAN_PLAIN_FORM(name, ...) VIEWSAN_IN_HEAPS(name, serve(heap, {__VA_ARGS__}, 0, caller))
#define VIEWSAN_ALL_FORMS(name, boundary, offset, is_zeroed, ...)                             \
  VIEWSAN_PLAIN_FORM(name, __VA_ARGS__, .zeroed = is_zeroed)                                  \
  VIEWSAN_PLAIN_FORM(name##_aligned, __VA_ARGS__, .alignment = boundary, .zeroed = is_zeroed) \
  VIEWSAN_IN_HEAPS(                                                                           \
      name##_aligned_at,                                                                      \
      serve(heap, {__VA_ARGS__, .alignment = boundary, .zeroed = is_zeroed}, offset, caller))
#define VIEWSAN_DEFAULT_FORM(name, ...) \
  VIEWSAN_SERVES(name, serve(default_heap, {__VA_ARGS__}, 0, caller))
#define VIEWSAN_THROWING_FORM(name, heap, ...) \
  VIEWSAN_SERVES(name, serve_or_throw(heap, {__VA_ARGS__}, caller))

VIEWSAN_ALL_FORMS(malloc, b, c, false, .size = a)
VIEWSAN_ALL_FORMS(zalloc, b, c, true, .size = a)
VIEWSAN_ALL_FORMS(calloc, c, d, true, .count = a, .size = b)
VIEWSAN_ALL_FORMS(realloc, c, d, false, .block = a, .size = b)
VIEWSAN_ALL_FORMS(rezalloc, c, d, true, .block = a, .size = b)
VIEWSAN_ALL_FORMS(recalloc, d, e, true, .block = a, .count = b, .size = c)
VIEWSAN_PLAIN_FORM(malloc_small, .size = a)
VIEWSAN_PLAIN_FORM(zalloc_small, .size = a, .zeroed = true)
VIEWSAN_PLAIN_FORM(mallocn, .count = a, .size = b)
VIEWSAN_PLAIN_FORM(reallocn, .block = a, .count = b, .size = c)
VIEWSAN_IN_HEAPS(reallocf, resize_or_free(heap, a, b, caller))
VIEWSAN_IN_HEAPS(strdup, copy_text(heap, a, kNoLimit, caller))
VIEWSAN_IN_HEAPS(strndup, copy_text(heap, a, b, caller))
VIEWSAN_IN_HEAPS(realpath, resolve_path(heap, a, b, caller))
VIEWSAN_ALIAS(mi_mbsdup, mi_strdup);
VIEWSAN_ALIAS(mi_reallocarray, mi_reallocn);
VIEWSAN_ALIAS(mi_aligned_recalloc, mi_recalloc_aligned);
VIEWSAN_ALIAS(mi_aligned_offset_recalloc, mi_recalloc_aligned_at);
VIEWSAN_ALIAS(mi_new_nothrow, mi_malloc);
VIEWSAN_ALIAS(mi_new_aligned_nothrow, mi_malloc_aligned);
VIEWSAN_DEFAULT_FORM(mi_memalign, .size = b, .alignment = a)
VIEWSAN_ALIAS(mi_aligned_alloc, mi_memalign);
VIEWSAN_DEFAULT_FORM(mi_valloc, .size = a, .alignment = kPageSize)
VIEWSAN_DEFAULT_FORM(mi_pvalloc, .size = std::max(a, round_up(a, kPageSize)),
                     .alignment = kPageSize)
VIEWSAN_SERVES(mi_posix_memalign, grant_into(a, {.size = c, .alignment = b}, caller))

VIEWSAN_THROWING_FORM(mi_new, default_heap, .size = a)
VIEWSAN_THROWING_FORM(mi_new_n, default_heap, .count = a, .size = b)
VIEWSAN_THROWING_FORM(mi_new_aligned, default_heap, .size = a, .alignment = b)
VIEWSAN_THROWING_FORM(mi_new_realloc, default_heap, .block = a, .size = b)
VIEWSAN_THROWING_FORM(mi_new_reallocn, default_heap, .block = a, .count = b, .size = c)
VIEWSAN_THROWING_FORM(mi_heap_alloc_new, a, .size = b)
VIEWSAN_THROWING_FORM(mi_heap_alloc_new_n, a, .count = b, .size = c)

VIEWSAN_SERVES(mi_free, (give_back(start_of(a), caller), 0))
VIEWSAN_ALIAS(mi_cfree, mi_free);
VIEWSAN_ALIAS(mi_free_size, mi_free);
VIEWSAN_ALIAS(mi_free_aligned, mi_free);
VIEWSAN_ALIAS(mi_free_size_aligned, mi_free);

VIEWSAN_SERVES(mi_usable_size, size_from(a))
VIEWSAN_ALIAS(mi_malloc_size, mi_usable_size);
VIEWSAN_ALIAS(mi_malloc_usable_size, mi_usable_size);
VIEWSAN_ROUNDS_SIZE(mi_good_size)
VIEWSAN_ALIAS(mi_malloc_good_size, mi_good_size);
VIEWSAN_SERVES(mi_expand, b <= size_from(a) ? a : 0)
VIEWSAN_SERVES(mi_is_in_heap_region, Heaps::of(a) != 0)
VIEWSAN_SERVES(mi_check_owned, Heaps::of(a) == default_heap)

VIEWSAN_SERVES(mi_heap_new, ++last_heap)
VIEWSAN_ALIAS(mi_heap_new_in_arena, mi_heap_new);
VIEWSAN_ALIAS(mi_heap_new_ex, mi_heap_new);
VIEWSAN_SERVES(mi_heap_delete, delete_heap(a))
VIEWSAN_SERVES(mi_heap_destroy, destroy_heap(a, caller))
VIEWSAN_SERVES(mi_heap_collect, 0)
VIEWSAN_SERVES(mi_heap_set_default, std::exchange(default_heap, a))
VIEWSAN_SERVES(mi_heap_contains_block, Heaps::of(b) == a)
VIEWSAN_ALIAS(mi_heap_check_owned, mi_heap_contains_block);
VIEWSAN_SERVES(mi_heap_visit_blocks, visit_blocks(a, static_cast<u8>(b) != 0, c, d))

VIEWSAN_WRAP(Heap, mi_heap_get_default, void) { return heap_for(Caller(), real, default_heap); }
VIEWSAN_WRAP(Heap, mi_heap_get_backing, void) { return heap_for(Caller(), real, kBackingHeap); }

}  // namespace viewsan::rt
