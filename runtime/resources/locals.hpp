// The memory of locals that are reached through pointers. The next call would overwrite a dead
// frame on the machine's stack, so they live in *slots* that each thread lends out in turn. A slot
// may be touched only as far as its local reaches, and only while that is in scope. The machine's
// stack is never marked, so no way of leaving a frame can leave a stale mark there.
#pragma once

#include <array>
#include <vector>

#include "resources/size_classes.hpp"
#include "shadow/patch.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

// A slot, and the local that has it or had it last.
struct Local {
  enum class State : u8 {
    unused,
    open,
    closed,  // Out of scope, but its function keeps the address for another lifetime.
    ended,
  };

  Address begin = 0;
  Address anchor = 0;
  const char* name = nullptr;
  Address declared_at = 0;  // Code addresses.
  Address ended_at = 0;     // Zero if its frame was abandoned.
  u32 size = 0;
  ThreadId thread = kMainThread;
  std::atomic<State> state = State::unused;
  bool is_reused = false;

  Range extent() const { return {begin, begin + size}; }
  Range granules() const { return {begin, begin + round_up(size, kGranuleSize)}; }
  bool is_lent() const {
    const State now = state.load(std::memory_order_acquire);
    return now == State::open || now == State::closed;
  }
};

// What the frame keeps of a local. A leak scan finds the local through it.
struct Anchor {
  Address address;
  Local* local;  // Null while the local lies in the anchor itself.
};

inline constexpr Size kLargestLocal = 512 * kMiB;

class LocalStore {
 public:
  VIEWSAN_INLINE static LocalStore& of(Thread& thread) {
    if (thread.locals == nullptr) [[unlikely]] {
      thread.locals = new LocalStore;
    }
    return *thread.locals;
  }

  // A slot that is not lent, or null when the heap is full.
  VIEWSAN_INLINE Local* take(Size size, Size alignment) {
    const Size room =
        std::max(size + std::max<Size>(red_zone_for(size), size > 16 ? 32 : 0), alignment);
    const unsigned shift = std::max<unsigned>(std::bit_width(room - 1), kSmallestShift);
    Ring& ring = rings_[shift];
    Local* local = ring.next < ring.end ? ring.slots[ring.next] : nullptr;
    if (local == nullptr || local->is_lent()) [[unlikely]] {
      local = search(shift);
      if (local == nullptr) return nullptr;
    }
    if (++ring.next < ring.end) __builtin_prefetch(ring.slots[ring.next], 1);
    nest_.push_back(local);
    return local;
  }

  VIEWSAN_INLINE void drop_ended() {
    while (!nest_.empty() && !nest_.back()->is_lent()) nest_.pop_back();
  }

  // The innermost local, if its anchor lies in `frames`.
  Local* innermost_in(Range frames) {
    drop_ended();
    return !nest_.empty() && frames.contains(nest_.back()->anchor) ? nest_.back() : nullptr;
  }

  // Ends what is still lent. From here on the same calls give the same addresses.
  void restart();

 private:
  static constexpr unsigned kSmallestShift = 5;

  // The slots of one size, a power of two. A lap goes through the first `length`. They have regions
  // of their own, so that a local which other threads use makes few others take locks.
  struct Ring {
    std::vector<Local*> slots;
    Range spare;
    u32 next = 0;
    u32 end = 0;  // Of those in the lap that have been made.
    u32 length = 0;
    u32 skipped = 0;  // In this lap.
  };

  [[gnu::noinline]] Local* search(unsigned shift);
  void end_lap(Ring& ring, unsigned shift);
  Local* carve(Ring& ring, Size size);

  std::array<Ring, std::bit_width(kLargestLocal) + 1> rings_;
  // The locals that are lent, outermost first. Fibers end theirs in any order, so it may list
  // others too, or lack some.
  std::vector<Local*> nest_;
  Size slot_count_ = 0;
};

// Ends a local whose function will never do so.
void abandon(Local& local);

// The last slot that begins at or before the address, and the first after it. Either may be null.
std::array<const Local*, 2> locals_around(Address address);

}  // namespace viewsan::rt
