// A thread's recent past, kept only to explain findings: no verdict depends on it.
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "model/access.hpp"
#include "model/time.hpp"

namespace viewsan::rt {

// The first four are the kinds of access.
enum class EventType : u8 { write, read, atomic_write, atomic_read, frame, lock, unlock };

struct Event {
  Address address;  // For a frame, the code address of its call.
  u32 size;         // For a lock, the stack that took it.
  u32 depth : 24;
  EventType type : 8;
  u64 site : 26;
  u64 time_bits : 38;
  u64 detail;  // A write's previous cell, an atomic's `AtomicDetail`, a lock's mode.

  Time time() const { return Time::from_bits(time_bits); }
  bool is_access() const { return type <= EventType::atomic_read; }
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
  u64 capacity() const { return last_place_ + 1; }
  u64 position() const { return position_.load(std::memory_order_relaxed); }

  VIEWSAN_INLINE void append(const Event& event) {
    const u64 next = position();
    Event* place = &events_[next & last_place_];
    __builtin_prefetch(pointer_to(address_of(place) + (8 * sizeof(Event))), 1);
    *place = event;
    position_.store(next + 1, std::memory_order_release);
  }

  // May run beside the thread that appends.
  Past snapshot() const;

 private:
  Event* events_ = nullptr;
  u64 last_place_ = 0;
  std::atomic<u64> position_ = 0;
};

}  // namespace viewsan::rt
