// A granule has one read cell, and may have many readers. Those whose records were spilled remember
// that here, in memory of their own, so that reading a shared table again writes nothing shared.
#pragma once

#include <array>

#include "base/kernel.hpp"
#include "races/cell.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

class ReadFilter {
 public:
  VIEWSAN_INLINE static bool holds(const Thread& thread, Address address, Bytes bytes) {
    if (thread.read_filter == nullptr) return false;
    const Entry& entry = thread.read_filter->entry_for(address);
    return entry.line == address / kLineSize && entry.generation == generation(thread) &&
           (bytes & ~entry.bytes[address % kLineSize / kGranuleSize]) == 0;
  }

  // `piece` lies within one line.
  [[gnu::noinline]] static void add(Thread& thread, Range piece) {
    const Address address = piece.begin;
    if (thread.read_filter == nullptr) {
      thread.read_filter = reserve_array<ReadFilter>(1, "a thread's read filter");
    }
    Entry& entry = thread.read_filter->entry_for(address);
    const u64 now = generation(thread);
    if (entry.line != address / kLineSize || entry.generation != now) {
      entry = {address / kLineSize, now, {}};
    }
    for_each_piece(piece, kGranuleSize, [&](Range part) {
      entry.bytes[part.begin % kLineSize / kGranuleSize] |= bytes_of(part.begin, part.size());
    });
  }

  static void forget(Thread& thread, Address line) {
    if (thread.read_filter == nullptr) return;
    Entry& entry = thread.read_filter->entry_for(line);
    if (entry.line == line / kLineSize) entry.line = 0;
  }

  // Something has raced with a read, or with the write that superseded one: that thread's next read
  // may race too, and has to be looked at.
  static void invalidate_all() { races_with_reads_.fetch_add(1, std::memory_order_relaxed); }

 private:
  struct Entry {
    Address line;
    u64 generation;
    std::array<Bytes, kGranulesPerLine> bytes;
  };

  static u64 generation(const Thread& thread) {
    return thread.generation + races_with_reads_.load(std::memory_order_relaxed);
  }
  Entry& entry_for(Address address) { return entries_[address / kLineSize % entries_.size()]; }

  static inline constinit std::atomic<u64> races_with_reads_ = 0;
  std::array<Entry, 16384> entries_;
};

}  // namespace viewsan::rt
