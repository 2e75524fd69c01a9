#include "threads/trace.hpp"

#include <bit>

#include "base/kernel.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {

// A frame is logged again whenever it changes, so the latest one at each depth is the right one.
std::vector<Address> Past::callers(const Event& event) const {
  std::vector<Address> addresses(std::min<Size>(event.depth(), kMostFrames));
  Size missing = addresses.size();
  for (const Event* earlier = &event; missing != 0 && earlier != events.data();) {
    --earlier;
    const Size index = Size{event.depth()} - 1 - earlier->depth();
    if (earlier->type() != EventType::frame || index >= addresses.size() || addresses[index] != 0) {
      continue;
    }
    addresses[index] = earlier->address;
    --missing;
  }
  addresses.erase(std::ranges::find(addresses, 0), addresses.end());
  return addresses;
}

// A trace costs a page fault for each 128 events until it is full, and then stays in memory.
void Trace::init(Size others) {
  constexpr Size kFullTraces = 64;
  constexpr u64 kSmallestCapacity = 512;
  const u64 share = kLargestCapacity / std::bit_ceil((others / kFullTraces) + 1);
  last_offset_ = (std::max(share, kSmallestCapacity) - 1) * sizeof(Event);
  events_ = reserve_array<Event>(capacity(), "a thread's trace");
}

Past Trace::snapshot() const {
  const u64 last_place = capacity() - 1;
  const auto oldest_intact = [&](u64 end) { return end < capacity() ? 0 : end - last_place; };
  const u64 end = written_.load(std::memory_order_acquire) / sizeof(Event);
  Past past{{}, oldest_intact(end)};
  past.events.reserve(end - past.first_position);
  for (u64 i = past.first_position; i < end; ++i) past.events.push_back(events_[i & last_place]);
  std::atomic_thread_fence(std::memory_order_acquire);
  const u64 overwritten = std::min(oldest_intact(position()), end) - past.first_position;
  past.events.erase(past.events.begin(), past.events.begin() + static_cast<long>(overwritten));
  past.first_position += overwritten;
  return past;
}

}  // namespace viewsan::rt
