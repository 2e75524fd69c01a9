// A thread's recent past, kept only to explain findings: no verdict depends on it.
//
// It is a ring of words. The common events take one: a call, a new epoch, or an access within a
// granule. A longer event ends with the word that says what it is, so the ring is read backwards.
#pragma once

#include <atomic>
#include <vector>

#include "model/cell.hpp"

namespace viewsan::rt {

// The first four are the kinds of access.
enum class EventType : u8 { write, read, atomic_write, atomic_read, frame, lock, unlock };

// Stands for the cell that a write replaced, when there was no single one.
inline constexpr Cell kUnknownCell = Cell::escape(0);

// An event as it is read back. A frame has only a type, an address and a depth.
struct Event {
  EventType type;
  bool has_whole_address;  // An access within a granule keeps only the low bits.
  u32 depth;
  Address address;  // For a frame, the code address of its call.
  u32 size;         // For a lock, the stack that took it; for an atomic, an `AtomicExtent`.
  Site site;
  Time time;
  u64 detail;  // A write's previous cell, an atomic's `AtomicDetail`, a lock's mode.
  u64 position;

  bool is_access() const { return type <= EventType::atomic_read; }
  bool touches(Address byte) const;
};

// The size of an atomic access, and enough of its values to tell whether a load read a store.
struct AtomicExtent {
  static constexpr u32 kLargestSize = (1U << 12) - 1;
  static u32 digest(u64 value) { return value * 0x9E3779B97F4A7C15 >> (64 - 10); }

  u32 size : 12;
  u32 read : 10;
  u32 written : 10;
};

// A copy of a trace, oldest event first.
struct Past {
  std::vector<Event> events;
  bool is_complete = true;

  // The callers at an event, innermost first. There are fewer than its depth when it is too old.
  std::vector<Address> callers(const Event& event) const;
};

class Trace {
 public:
  static constexpr u64 kLargestCapacity = 1U << 17;

  // The more traces there are already, the shorter a new one is.
  void init(Size others);
  u64 capacity() const { return last_place_ + 1; }
  u64 position() const { return position_.load(std::memory_order_relaxed); }

  // The events that follow are of this time.
  VIEWSAN_INLINE void append_time(Time time) { append(word(Tag::time, 0, time.bits())); }
  VIEWSAN_INLINE void append_frame(Address call, u32 depth) {
    append(word(Tag::frame, depth, call));
  }

  // A plain access within a granule. A write may name the cell that it replaced.
  template <AccessKind Kind>
  VIEWSAN_INLINE void append_word(Address address, Cell access, u32 depth, Cell previous = {}) {
    const u64 payload = address / contract::kGranuleSize % kGranulePeriod << contract::kTimeShift |
                        (access.bits() & ~contract::kTimeMask);
    if (writes(Kind) && !previous.is_empty()) {
      append(previous.bits(), word(Tag::overwrite, depth, payload));
    } else {
      append(word(writes(Kind) ? Tag::write : Tag::read, depth, payload));
    }
  }

  // Any other access, or a lock.
  VIEWSAN_INLINE void append_event(EventType type, Address address, u32 size, Site site, u32 depth,
                                   u64 detail) {
    const u64 info = u64{size} << 32 | site << kTypeBits | static_cast<u8>(type);
    if (detail == 0) {
      append(info, word(Tag::event, depth, address % kPayloads));
    } else {
      append(detail, info, word(Tag::detailed_event, depth, address % kPayloads));
    }
  }

  // May run beside the thread that appends.
  Past snapshot() const;

 private:
  friend Event;
  friend Past;

  // A word is | depth: 14 | tag: 3 | payload: 47 |.
  enum class Tag : u8 { time, frame, read, write, overwrite, event, detailed_event };
  static constexpr unsigned kTagShift = 47;
  static constexpr unsigned kDepthShift = kTagShift + 3;
  static constexpr unsigned kTypeBits = 3;
  static constexpr u64 kPayloads = u64{1} << kTagShift;
  static constexpr u64 kGranulePeriod = kPayloads >> contract::kTimeShift;
  static constexpr u64 kLongestEvent = 3;

  static u64 word(Tag tag, u64 depth, u64 payload) {
    return depth << kDepthShift | u64{static_cast<u8>(tag)} << kTagShift | payload;
  }

  template <class... Words>
  VIEWSAN_INLINE void append(Words... words) {
    u64* const ring = ring_;
    const u64 last_place = last_place_;
    u64 next = position();
    (std::atomic_ref(ring[next++ & last_place]).store(words, std::memory_order_relaxed), ...);
    position_.store(next, std::memory_order_release);
  }

  std::atomic<u64> position_ = 0;
  u64* ring_ = nullptr;
  u64 last_place_ = 0;
};

}  // namespace viewsan::rt
