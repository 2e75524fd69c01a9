// Regions of 64 KiB: whether they are in use, so that vast ranges are quick to pass over, and who
// may change their blocks.
//
// Most memory is used by one thread at a time, and a locked instruction keeps the processor from
// overlapping its cache misses. So the locks of a region's blocks are biased: its owner skips them.
// Another thread that comes takes the region over, which costs a fence in every thread. After a few
// times it is shared, and everyone takes the locks.
#pragma once

#include "shadow/patch.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// Addresses are folded to 44 bits, which lets shadow memory lie wherever the kernel has room.
inline constexpr Size kFoldedSize = Size{1} << contract::kAddressBits;
VIEWSAN_INLINE Address folded(Address address) { return address & contract::kGranuleAddressMask; }

class Region {
 public:
  struct State {
    bool has_blocks : 1 = false;  // Some of its blocks may be in use.
    bool is_freed : 1 = false;    // Those that are not in use may not be touched.
    u8 fold : 6 = 0;              // The address bits that folding drops.
  };

  static void init();
  VIEWSAN_INLINE static Region& at(Address address) {
    return regions_[folded(address) / kRegionSize];
  }
  // False only if no region in this address's multiple of `kZoneSize` has ever had a state.
  static constexpr Size kZoneSize = 256 * kMiB;
  static bool is_zone_used(Address address) {
    return zones_[folded(address) / kZoneSize].load(std::memory_order_relaxed);
  }

  // What a region says of an address that merely folds onto it is not about that address.
  State state(Address address) const {
    const State found = state_.load(std::memory_order_acquire);
    return found.fold == address / kFoldedSize ? found : State{};
  }
  // Whichever address it is about.
  State raw_state() const { return state_; }
  // These return the previous state. The first two end the run if another address has the region.
  State note_block_in_use(Address address);
  State set_freed(Address address, bool is_freed);
  State vacate(Address address);

  VIEWSAN_INLINE bool is_owned_by(const Thread& thread) const {
    return owner_.load(std::memory_order_acquire) == &thread;
  }
  VIEWSAN_INLINE bool is_shared() const { return owner_ == shared(); }
  // Makes the region the calling thread's, or shared. It must hold no block.
  void take_over();
  void share() { pass_to(shared()); }
  // Its memory has ended, so its next user may own it whatever came before.
  void disown(Address address);

  // A bit for each page that has been unmapped and not used since.
  std::atomic<u16>& unmapped_pages() { return unmapped_pages_; }

 private:
  static Thread* shared() { return pointer_to<Thread>(1); }
  static Thread* changing() { return pointer_to<Thread>(2); }
  template <class Change>
  State change_state(Address address, Change change);
  void pass_to(Thread* heir);

  static inline constinit Region* regions_ = nullptr;
  static inline constinit std::array<std::atomic<bool>, kFoldedSize / kZoneSize> zones_{};

  std::atomic<Thread*> owner_;
  std::atomic<State> state_;
  std::atomic<u8> takeovers_;
  std::atomic<u16> unmapped_pages_;
};

// Calls `visit` with each part of `range` that lies in one region and has a state.
template <class Visit>
void for_each_used_region(Range range, Visit visit) {
  for_each_piece(range, Region::kZoneSize, [&](Range zone) {
    if (!Region::is_zone_used(zone.begin)) return;
    for_each_piece(zone, kRegionSize, [&](Range part) {
      const Region::State state = Region::at(part.begin).state(part.begin);
      if (state.has_blocks || state.is_freed) visit(part);
    });
  });
}

}  // namespace viewsan::rt
