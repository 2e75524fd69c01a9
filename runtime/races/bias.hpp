// Most memory is only ever used by one thread, and a locked instruction costs as much as the rest
// of a check. So a region belongs to the first thread that uses it, which changes its lines without
// their locks. Another thread that comes takes the region over, as when data passes from one phase
// to the next. That costs a fence in every thread, so after a few times it is shared for good.
#pragma once

#include "threads/thread.hpp"

namespace viewsan::rt {

inline constexpr Size kRegionSize = 64 * kKiB;

// The start of the address's granule, as shadow memory knows it. The compiler must not see through
// this, or it works the mask into each use anew.
VIEWSAN_INLINE Address folded(Address address) {
  address &= contract::kGranuleAddressMask;
  asm("" : "+r"(address));
  return address;
}

class Bias {
 public:
  static void init();

  // Whether the calling thread may change the line without its lock, until it calls `leave`.
  VIEWSAN_INLINE static bool enter(Address address) {
    Thread& self = *current_thread;
    if (is_owned_by(&self, address) && enter_own(self, address)) return true;
    return !is_shared(address) && claim_or_share(address);
  }

  // Likewise, but the region stays whose it is.
  VIEWSAN_INLINE static bool enter_own(Thread& self, Address address) {
    self.in_own_line.store(true, std::memory_order_relaxed);
    std::atomic_signal_fence(std::memory_order_seq_cst);  // A taker supplies the real fence.
    if (is_owned_by(&self, address)) [[likely]] {
      return true;
    }
    leave(self);
    return false;
  }

  VIEWSAN_INLINE static bool is_owned_by(const Thread* thread, Address address) {
    return owner_of(address).load(std::memory_order_relaxed) == thread;
  }

  // Unlike `owner_of` it takes one register, so that a check can ask before it saves any.
  VIEWSAN_INLINE static bool is_shared(Address address) {
    return entry_for<contract::kAddressBits, kRegionSize>(address, owners_)
               .load(std::memory_order_acquire) == shared();
  }

  VIEWSAN_INLINE static void leave(Thread& self) {
    self.in_own_line.store(false, std::memory_order_release);
  }

  // For good. A thread that will hold several lines at once must own none of them.
  static void share(Address address) { pass(address, shared()); }

  // Makes the region nobody's, as it was at first. No other thread may be in the runtime.
  static void start_over(Address address) {
    owner_of(address) = nullptr;
    takeovers_[region_of(address)] = 0;
  }

 private:
  static Thread* shared() { return pointer_to<Thread>(1); }
  static Thread* changing() { return pointer_to<Thread>(2); }
  static Size region_of(Address address) { return folded(address) / kRegionSize; }
  static std::atomic<Thread*>& owner_of(Address address) { return owners_[region_of(address)]; }
  static bool claim_or_share(Address address);
  static void pass(Address address, Thread* heir);

  static inline constinit u8* takeovers_ = nullptr;
  static inline constinit std::atomic<Thread*>* owners_ = nullptr;
};

}  // namespace viewsan::rt
