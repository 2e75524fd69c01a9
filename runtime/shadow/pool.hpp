// Objects that are known by a 32-bit number. Their memory is never used for anything else, so it is
// safe to look at one that may have been given back.
#pragma once

#include <vector>

#include "base/lock.hpp"
#include "base/log.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

enum class PoolId : u8 { tables, rows, variables };

// An object starts out as zeroes, and comes back as its last user left it. No number is zero.
template <class T, PoolId Id>
class Pool {
 public:
  // Objects are given out in order, so past the first few they fill huge pages.
  static void init() {
    const Range all =
        Range::of(reserve_array<T>(kCapacity, "shadow memory"), kCapacity * sizeof(T));
    objects_ = pointer_to<T>(all.begin);
    prefer_huge_pages({all.begin + (2 * kHugePageSize), all.end});
  }
  static T& at(u32 number) { return objects_[number]; }
  static u32 number_of(const T& object) { return &object - objects_; }

  VIEWSAN_INLINE static u32 take() { return stash().count != 0 ? stash().take() : take_shared(); }

  VIEWSAN_INLINE static void give_back(u32 number) {
    if (current_thread == &outsider || stash().is_full()) [[unlikely]] {
      return give_back_shared(number);
    }
    stash().give(number);
  }

 private:
  static constexpr u32 kCapacity = (Size{128} << 30) / std::max<Size>(sizeof(T), 128);
  static constexpr u32 kBatch = 16;

  static Stash& stash() { return current_thread->stashes[static_cast<u8>(Id)]; }

  static u32 next_free() {
    if (free_.empty()) {
      if (++used_ == kCapacity)
        fatal("the limit of 128 GiB for histories and stored views is reached");
      return used_;
    }
    const u32 number = free_.back();
    free_.pop_back();
    return number;
  }

  // Many threads act as the outsider, so its stash stays empty.
  [[gnu::noinline]] static u32 take_shared() {
    const std::lock_guard guard(lock_);
    while (current_thread != &outsider && stash().count < kBatch) stash().give(next_free());
    return next_free();
  }

  [[gnu::noinline]] static void give_back_shared(u32 number) {
    const std::lock_guard guard(lock_);
    free_.push_back(number);
    while (stash().count > kBatch) free_.push_back(stash().take());
  }

  static inline constinit T* objects_ = nullptr;
  // On a cache line apart from `objects_`, which is only read.
  alignas(64) static inline constinit Lock lock_;
  static inline constinit u32 used_ = 0;
  static inline constinit std::vector<u32> free_;
};

}  // namespace viewsan::rt
