// A thread's recent past, kept only to explain findings: no verdict depends on it.
#pragma once

#include <atomic>
#include <optional>
#include <vector>
#include <viewsan/contract.hpp>

#include "model/access.hpp"
#include "model/time.hpp"

namespace viewsan::rt {

// The first four are the kinds of access.
enum class EventType : u8 { write, read, atomic_write, atomic_read, frame, lock, unlock };

// A frame has only an address, a depth and a type.
struct Event {
  Address address;  // For a frame, the code address of its call.
  u32 size;         // For a lock, the stack that took it.
  u32 depth_and_type;
  u64 stamp;   // Time and site as in a cell. What a cell has no room for of the site lies below.
  u64 detail;  // A write's previous cell, an atomic's `AtomicDetail`, a lock's mode.

  static constexpr unsigned kDepthBits = 24;
  static constexpr unsigned kLowSiteBits = contract::kTimeShift - contract::kSiteShift;

  static u32 pack(u32 depth, EventType type) {
    return depth | static_cast<u32>(type) << kDepthBits;
  }
  static u64 pack(Time time, u32 site) {
    return time.bits() << contract::kTimeShift |
           (site << contract::kSiteShift & contract::kSiteMask) | site >> kLowSiteBits;
  }

  u32 depth() const { return depth_and_type % (1U << kDepthBits); }
  EventType type() const { return static_cast<EventType>(depth_and_type >> kDepthBits); }
  Time time() const { return Time::from_bits(stamp >> contract::kTimeShift); }
  u32 site() const {
    return (stamp & contract::kSiteMask) >> contract::kSiteShift | (stamp & 0xFF) << kLowSiteBits;
  }
  bool is_access() const { return type() <= EventType::atomic_read; }
  bool touches(Address byte) const { return is_access() && byte - address < size; }
};

// A copy of a trace, oldest event first.
struct Past {
  std::vector<Event> events;
  u64 first_position = 0;

  // The callers at an event, innermost first. There are fewer than its depth when it is too old.
  std::vector<Address> callers(const Event& event) const;
};

class Trace {
 public:
  static constexpr u64 kLargestCapacity = 1U << 14;

  // The more traces there are already, the shorter a new one is.
  void init(Size others);
  u64 capacity() const { return (last_offset_ / sizeof(Event)) + 1; }
  u64 position() const { return bytes_written() / sizeof(Event); }
  u64 bytes_written() const { return written_.load(std::memory_order_relaxed); }

  // The place of the next event, which counts only once it is published.
  VIEWSAN_INLINE Event& draft() const {
    const Address place = address_of(events_) + (bytes_written() & last_offset_);
    __builtin_prefetch(pointer_to(place + (8 * sizeof(Event))), 1);
    return *pointer_to<Event>(place);
  }
  VIEWSAN_INLINE void publish() {
    written_.store(bytes_written() + sizeof(Event), std::memory_order_release);
  }
  VIEWSAN_INLINE void append(const Event& event) {
    draft() = event;
    publish();
  }
  VIEWSAN_INLINE void append_frame(Address call, u32 depth_and_type) {
    const u64 written = bytes_written();
    Event& event = *pointer_to<Event>(address_of(events_) + (written & last_offset_));
    event.address = call;
    event.depth_and_type = depth_and_type;
    written_.store(written + sizeof(Event), std::memory_order_release);
  }

  // May run beside the thread that appends.
  Past snapshot() const;

 private:
  Event* events_ = nullptr;
  u64 last_offset_ = 0;
  std::atomic<u64> written_ = 0;
};

}  // namespace viewsan::rt
