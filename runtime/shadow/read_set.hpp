// Read sets: FastTrack's read-shared state, kept by each reader in memory of its own, so that
// threads which read side by side write nothing that they share. Atomic accesses do not conflict
// with each other either, so a thread has a set for each kind of those too.
//
// A set has a *part* for each block, with a list of its records there, oldest first. The maker of
// each has seen those before it. The block lists the sets that have a part for it.
//
// A reader locks its part and then loads the cells. A writer sets `needs_lock` in the summary and
// then looks at the parts. Both are sequentially consistent, so at least one sees the other.
#pragma once

#include "shadow/block.hpp"

namespace viewsan::rt {

class ReadSet {
 public:
  struct [[gnu::packed, gnu::aligned(4)]] Entry {
    u64 bits;
    Granules granules;

    Cell cell() const { return Cell(bits); }
  };

  class LockedPart;

  // Null until the thread has needed it.
  VIEWSAN_INLINE static ReadSet* find(const Thread& thread, AccessKind kind) {
    return thread.read_sets[static_cast<u8>(kind) - 1];
  }
  static ReadSet& of(Thread& thread, AccessKind kind);
  static ReadSet& numbered(u16 number) { return *all_[number]; }
  static AccessKind kind_of(u16 number) { return static_cast<AccessKind>(number % 4); }

  // Whether the filter knows that the set's thread has made this access at the time of `tag`. The
  // filter is a cache: what it forgets is only recorded once more.
  VIEWSAN_INLINE bool is_repeat(Address address, Bytes bytes, u64 tag) const {
    return filter_has(line_at(address), address, bytes, tag);
  }
  VIEWSAN_INLINE static bool filter_has(const contract::FilterLine& line, Address address,
                                        Bytes bytes, u64 tag) {
    return std::atomic_ref(const_cast<u64&>(line.key)).load(std::memory_order_relaxed) ==
               contract::filter_key(tag, address) &&
           (bytes & ~line.bytes[granule_index(address)]) == 0;
  }

  // Starts to fetch what a record at the address will need, so that the waits overlap.
  VIEWSAN_INLINE static void prefetch(const Thread* thread, AccessKind kind, Address address) {
    if (const ReadSet* set = thread == nullptr ? nullptr : find(*thread, kind)) {
      __builtin_prefetch(&set->line_at(address), 1);
      __builtin_prefetch(&set->part_at(address), 1);
    }
  }

  // False if the part for the block is sure to have no record of the granules.
  bool may_have(Address block, Granules granules) const {
    const u64 word = part_at(block).word;
    return word == kLocked || (word >> 32 & granules) != 0;
  }

  // Gives the set an open part for the block, unless another block has its place.
  bool join(LockedBlock& block, const Thread& thread);
  // Drops the part for the block. The caller takes the set off the block's list.
  void leave(Address block);

 private:
  // Blocks that lie a multiple of 1 GiB apart compete for one place.
  static constexpr Size kParts = Size{1} << 22;
  static constexpr u64 kLocked = 1;
  static constexpr ThreadId kNobody = ~ThreadId{0};

  struct [[gnu::packed, gnu::aligned(4)]] List {
    Entry* entries;
    ThreadId last_user;  // It has seen all the entries, and knows so without fetching one.
  };

  struct Part {
    // `kLocked`, or the granules that have records above a tag that names the block.
    std::atomic<u64> word;
    u16 size;
    u16 capacity;  // Of `many`. Zero while `one` serves.
    union [[gnu::packed]] {
      Entry one;
      List many;
    };
  };

  explicit ReadSet(u16 number);
  Part& part_at(Address address) const { return parts_[address / kBlockSize % kParts]; }
  contract::FilterLine& line_at(Address address) const {
    return filter_[address / kBlockSize & filter_mask_];
  }
  // The bits in which the key of the address's line differs from the one for `tag`.
  VIEWSAN_INLINE u64 key_difference(Address address, u64 tag) const {
    return std::atomic_ref(line_at(address).key).load(std::memory_order_relaxed) ^
           contract::filter_key(tag, address);
  }
  VIEWSAN_INLINE bool has_stale_line_for(Address address, u64 tag) const {
    const u64 difference = key_difference(address, tag);
    return difference != 0 && (difference & ~contract::kTimeMask) == 0;
  }
  static u32 tag_of(Address address) { return 2 + (2 * (address / kBlockSize / kParts)); }

  static inline constinit std::array<ReadSet*, 4 * (kSlotCount + 1)> all_{};

  Part* parts_;
  contract::FilterLine* filter_;
  u32 filter_mask_;
  u16 number_;
};

class ReadSet::LockedPart {
 public:
  VIEWSAN_INLINE LockedPart(ReadSet& set, Address address)
      : set_(set),
        part_(set.part_at(address)),
        address_(address),
        word_(part_.word.exchange(kLocked)) {
    if (word_ == kLocked) [[unlikely]] {
      word_ = wait_and_lock(part_);
    }
  }
  LockedPart(const LockedPart&) = delete;
  VIEWSAN_INLINE ~LockedPart() { part_.word.store(word_, std::memory_order_release); }

  VIEWSAN_INLINE std::span<Entry> entries() const {
    return {part_.capacity == 0 ? &part_.one : part_.many.entries, part_.size};
  }

  // Whether it is the block's part, and the thread may add to it.
  VIEWSAN_INLINE bool try_open(const Thread& thread) {
    if (!is_for_block()) return false;
    if (part_.capacity != 0 && part_.many.last_user == thread.id) return true;
    if (part_.size != 0 && !thread.views.has_seen(entries().back().cell())) return false;
    if (part_.capacity != 0) part_.many.last_user = thread.id;
    return true;
  }

  // Requires that it is open. A list is not fetched when it can have no entry of this time.
  VIEWSAN_INLINE void add(Cell access, Granules granules) {
    if (part_.capacity == 0 || !set_.has_stale_line_for(address_, access.tag())) {
      const std::span<Entry> list = entries();
#pragma nounroll
      for (auto entry = list.rbegin();
           entry != list.rend() && entry - list.rbegin() < kMostCompared &&
           entry->cell().has_time_of(access);
           ++entry) {
        if (entry->cell() != access) continue;
        entry->granules |= granules;
        word_ |= u64{granules} << 32;
        return;
      }
    }
    append(access, granules);
  }

  // For the set's thread: the block's line in the filter, made current for the time of the access.
  VIEWSAN_INLINE contract::FilterLine& filter_line(Cell access) {
    contract::FilterLine& line = set_.line_at(address_);
    if (set_.key_difference(address_, access.tag()) != 0) {
      __builtin_memset_inline(line.bytes, 0, sizeof line.bytes);
      std::atomic_ref(line.key).store(contract::filter_key(access.tag(), address_),
                                      std::memory_order_relaxed);
    }
    return line;
  }
  VIEWSAN_INLINE void note_in_filter(Cell access, Granules granules) {
    contract::FilterLine& line = filter_line(access);
    for_each_bit(granules, [&](unsigned granule) { line.bytes[granule] |= access.bytes(); });
  }
  // For any thread: no access to the block is a repeat any more.
  void clear_filter() {
    std::atomic_ref(set_.line_at(address_).key).store(~u64{0}, std::memory_order_relaxed);
  }

  void erase(Patch patch);
  void move_to(Overflow& overflow, const Timeline& timeline);

 private:
  friend ReadSet;

  static constexpr std::ptrdiff_t kMostCompared = 6;

  bool is_for_block() const { return static_cast<u32>(word_) == tag_of(address_); }
  VIEWSAN_INLINE void append(Cell access, Granules granules) {
    VIEWSAN_ASSERT(is_for_block() && access.has_site());
    word_ |= u64{granules} << 32;
    if (part_.size == std::max<u16>(part_.capacity, 1)) make_room(part_);
    ++part_.size;
    entries().back() = {access.bits(), granules};
  }
  [[gnu::noinline, clang::preserve_most]] static u64 wait_and_lock(Part& part);
  [[gnu::noinline, clang::preserve_most]] static void make_room(Part& part);
  static void resize(Part& part, Size capacity);
  void clear();

  ReadSet& set_;
  Part& part_;
  Address address_;
  u64 word_;
};

// These two record an access without the lock of its block, if all its granules admit it.

VIEWSAN_INLINE bool try_add_to_read_set(const Thread& thread, AccessKind kind, Address word,
                                        Cell access) {
  ReadSet* set = ReadSet::find(thread, kind);
  if (set == nullptr) return false;
  ReadSet::LockedPart part(*set, word);
  // A summary lists only bytes that may be touched, but it lists no atomic reads.
  if (!part.try_open(thread) ||
      !admits(load_cells(*cells_at(word)), kind, access.bytes(), thread.views) ||
      (kind == AccessKind::atomic_read &&
       !ShadowBlock::at(word).allows(granule_index(word), access.bytes()))) [[unlikely]] {
    return false;
  }
  part.add(access, granule_bit(granule_index(word)));
  part.filter_line(access).bytes[granule_index(word)] |= access.bytes();
  return true;
}

// For a plain read of a piece. `stamp` has its time and site.
VIEWSAN_INLINE bool try_add_to_read_set(const Thread& thread, Range piece, Cell stamp) {
  ReadSet* set = ReadSet::find(thread, AccessKind::read);
  if (set == nullptr) return false;
  ReadSet::LockedPart part(*set, piece.begin);
  if (!part.try_open(thread) || !all_granules(piece, [&](Address granule, Bytes bytes) {
        return admits(load_cells(*cells_at(granule)), AccessKind::read, bytes, thread.views);
      })) {
    return false;
  }
  for_each_patch(piece, [&](Patch patch) {
    part.add(stamp.with_only(patch.bytes), patch.granules);
    part.note_in_filter(stamp.with_only(patch.bytes), patch.granules);
  });
  return true;
}

}  // namespace viewsan::rt
