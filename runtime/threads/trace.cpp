#include "threads/trace.hpp"

#include <bit>

#include "base/kernel.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt {

bool Event::touches(Address byte) const {
  if (!is_access()) return false;
  if (!has_whole_address) {
    return (byte - address) % (Trace::kGranulePeriod * contract::kGranuleSize) < size;
  }
  const bool is_atomic_access = is_atomic(static_cast<AccessKind>(type));
  return byte - address < (is_atomic_access ? std::bit_cast<AtomicExtent>(size).size : size);
}

// A frame is logged again whenever it changes, so the latest one at each depth is the right one.
std::vector<Address> Past::callers(const Event& event) const {
  std::vector<Address> addresses(std::min<Size>(event.depth, kMostFrames));
  Size missing = addresses.size();
  for (const Event* earlier = &event; missing != 0 && earlier != events.data();) {
    --earlier;
    const Size index = Size{event.depth} - 1 - earlier->depth;
    if (earlier->type != EventType::frame || index >= addresses.size() || addresses[index] != 0) {
      continue;
    }
    addresses[index] = earlier->address;
    --missing;
  }
  addresses.erase(std::ranges::find(addresses, 0), addresses.end());
  return addresses;
}

// A trace takes memory as it fills, and then keeps it.
void Trace::init(Size others) {
  constexpr Size kFullTraces = 16;
  constexpr u64 kSmallestCapacity = 2048;
  const u64 share = kLargestCapacity / std::bit_ceil((others / kFullTraces) + 1);
  last_place_ = std::max(share, kSmallestCapacity) - 1;
  ring_ = reserve_array<u64>(capacity(), "a thread's trace");
}

Past Trace::snapshot() const {
  const auto oldest_intact = [&](u64 end) {
    return std::max(end + kLongestEvent, capacity()) - capacity();
  };
  const u64 end = position_.load(std::memory_order_acquire);
  const u64 first_copied = oldest_intact(end);
  std::vector<u64> words(end - first_copied);
  for (u64 at = first_copied; at < end; ++at) {
    words[at - first_copied] =
        std::atomic_ref(ring_[at & last_place_]).load(std::memory_order_relaxed);
  }
  std::atomic_thread_fence(std::memory_order_acquire);
  const u64 first = oldest_intact(position());

  Past past{{}, first == 0};
  past.events.reserve(words.size());
  Size timed = 0;  // So many of the events, which are still newest first, have their time.
  for (u64 at = end; at > first && (first == 0 || at >= first + kLongestEvent);) {
    const auto pop = [&] { return words[--at - first_copied]; };
    const u64 last = pop();
    const u64 payload = last % kPayloads;
    const auto tag = static_cast<Tag>(last >> kTagShift & 7);
    if (tag == Tag::time) {
      for (; timed < past.events.size(); ++timed)
        past.events[timed].time = Time::from_bits(payload);
      continue;
    }
    Event event{
        EventType::frame, true, static_cast<u32>(last >> kDepthShift), payload, 0, 0, {}, 0, 0};
    if (tag == Tag::event || tag == Tag::detailed_event) {
      const u64 info = pop();
      event.type = static_cast<EventType>(info % (1U << kTypeBits));
      event.site = static_cast<u32>(info) >> kTypeBits;
      event.size = info >> 32;
    } else if (tag != Tag::frame) {
      const Cell access(payload & ~contract::kTimeMask);
      event.type = tag == Tag::read ? EventType::read : EventType::write;
      event.has_whole_address = false;
      event.address = ((payload >> contract::kTimeShift) * contract::kGranuleSize) +
                      std::countr_zero(access.bytes());
      event.size = std::popcount(access.bytes());
      event.site = access.site();
    }
    if (tag == Tag::overwrite || tag == Tag::detailed_event) event.detail = pop();
    event.position = at;
    past.events.push_back(event);
  }
  past.events.resize(timed);
  std::ranges::reverse(past.events);
  return past;
}

}  // namespace viewsan::rt
