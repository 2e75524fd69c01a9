// The read-only pages of the modules that the program started with: its literals and constant
// tables. Nothing can write there, so a read needs no record.
#pragma once

#include <atomic>

#include "base/kernel.hpp"

namespace viewsan::rt {

class Constants {
 public:
  static void init();

  VIEWSAN_INLINE static bool contain(Address address) {
    return pages_[address % kUserSpace / kPageSize].load(std::memory_order_relaxed);
  }

  // False also for a range of more than a page.
  VIEWSAN_INLINE static bool contain(Range range) {
    return contain(range.begin) && range.size() - 1 < kPageSize && contain(range.end - 1);
  }

  // The range may be written from now on.
  static void withdraw(Range range);

 private:
  static constexpr unsigned kUserBits = 47;
  static constexpr Size kUserSpace = Size{1} << kUserBits;

  static void mark(Range range, bool is_constant);

  static inline constinit std::atomic<bool>* pages_ = nullptr;
};

}  // namespace viewsan::rt
