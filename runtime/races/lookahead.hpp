// A thread that follows pointers through shared memory waits at each step for cells that another
// processor has written, and the locked instruction of a check keeps those waits from overlapping.
// So the check of a pointer starts to fetch the shadow of what it points at, and the check of an
// instruction that keeps a stride starts to fetch that of its next access.
#pragma once

#include "races/shadow.hpp"

namespace viewsan::rt {

class Lookahead {
 public:
  // Only the heap is looked into, since reading it neither faults nor has an effect.
  static void allow_in(Range heap) {
    begin_ = heap.begin;
    size_ = heap.size();
  }
  // The program changes the protection or the mapping of a range.
  static void beware_of(Range range) {
    if (!(range & Range{begin_, begin_ + size_}).empty()) size_ = 0;
  }

  // For an aligned word that the program is about to read. What a word on a sheet leads to is
  // likely to have many readers too, and must stay in the caches of all.
  template <bool IsOnSheet>
  VIEWSAN_INLINE static void follow(Address word) {
    const Size size = size_.load(std::memory_order_relaxed);
    if (word - begin_ >= size) return;
    const Address target = __atomic_load_n(pointer_to<Address>(word), __ATOMIC_RELAXED);
    if (target - begin_ >= size) return;
    __builtin_prefetch(pointer_to(target));
    __builtin_prefetch(cells_at(target), IsOnSheet ? 0 : 1);
    if (!IsOnSheet) __builtin_prefetch(&line_at(target));
    if (IsOnSheet || Sheet::are_in_use()) __builtin_prefetch(&Sheet::for_line(target));
  }

  VIEWSAN_INLINE static void follow_stride(Thread& thread, Site site, Range access) {
    const std::optional<Address> next = thread.strides.foresee(site, access.begin);
    if (next && (*next ^ access.begin) >= kBytesPerCacheLineOfCells) fetch(*next, access.size());
  }

 private:
  [[gnu::noinline, clang::preserve_most]] static void fetch(Address begin, Size size) {
    if (Sheet::at(begin) != nullptr) return;
    __builtin_prefetch(&line_at(begin));
    for (Address each = round_down(begin, kBytesPerCacheLineOfCells); each < begin + size;
         each += kBytesPerCacheLineOfCells) {
      __builtin_prefetch(pointer_to(each));
      __builtin_prefetch(cells_at(each), 1);
    }
  }

  static inline constinit Address begin_ = 0;
  static inline constinit std::atomic<Size> size_ = 0;
};

}  // namespace viewsan::rt
