// The records of a line that do not fit in its cells: further readers, older writes to other bytes,
// what sheets and sync objects gave up, and all that took part in a race. There is no bound, so
// nothing is ever evicted.
#pragma once

#include <span>

#include "base/small_vector.hpp"
#include "races/cell.hpp"

namespace viewsan::rt {

class Spill {
 public:
  // One record that holds for a set of granules. With none, the entry is free.
  struct Entry {
    u16 key;  // The kind, then the slot. Entries are sorted by it.
    Bytes bytes;
    Epoch epoch;
    Site site;
    Granules granules;

    AccessKind kind() const { return static_cast<AccessKind>(key >> kSlotBits); }
    Time time() const { return {key % (1U << kSlotBits), epoch}; }
    Record record() const { return {time(), site, bytes, kind()}; }
    bool overlaps(Patch patch) const {
      return (granules & patch.granules) != 0 && (bytes & patch.bytes) != 0;
    }
  };

  // At least the granules that have records here.
  Granules granules() const { return granules_; }

  std::span<const Entry> entries() const { return entries_; }

  VIEWSAN_INLINE void add(const Record& record, Granules granules) {
    const u16 key = key_of(record.kind, record.time.slot());
    granules_ |= granules;
    kinds_ |= 1U << static_cast<unsigned>(record.kind);
    entries_.empty()
        ? entries_.push_back({key, record.bytes, record.time.epoch(), record.site, granules})
        : insert(key, record.bytes, record.time.epoch(), record.site, granules);
  }

  // Shows `decide` every entry that overlaps `patch` and could conflict with this access, and those
  // of the access's own slot. It returns the granules in which the entry loses the patch's bytes.
  // A long list is not searched for others' records that the access merely supersedes, so that
  // the cost of a read does not grow with the number of readers.
  template <class Decide>
  VIEWSAN_INLINE void review(AccessKind kind, Slot slot, Patch patch, Decide decide) {
    Granules occupied = 0;
    Remainders remainders;
    const bool whole = entries_.size() <= kShortList || kind == AccessKind::write;
    for (unsigned next = 0; next < (whole ? 1 : std::size(kAccessKinds)); ++next) {
      for (Entry& entry :
           whole ? std::span<Entry>(entries_) : relevant(kAccessKinds[next], kind, slot)) {
        if (entry.overlaps(patch)) {
          [[clang::always_inline]] strip(entry, {decide(entry), patch.bytes}, remainders);
        }
        occupied |= entry.granules;
      }
    }
    if (whole) granules_ = occupied;
    for (const Entry& remainder : remainders) add(remainder.record(), remainder.granules);
  }

 private:
  using Remainders = SmallVector<Entry, 1>;

  static constexpr Size kShortList = 24;

  static u16 key_of(AccessKind kind, Slot slot) {
    return static_cast<unsigned>(kind) << kSlotBits | slot;
  }

  std::span<Entry> relevant(AccessKind other, AccessKind kind, Slot slot);
  void insert(u16 key, Bytes bytes, Epoch epoch, Site site, Granules granules);
  // A stripped entry may leave a part that needs an entry of its own, once the review is over.
  static void keep_remainder(const Entry& entry, Patch part, Remainders& remainders);

  VIEWSAN_INLINE static void strip(Entry& entry, Patch gone, Remainders& remainders) {
    const Granules affected = entry.granules & gone.granules;
    const Bytes kept = entry.bytes & ~gone.bytes;
    if (kept != 0 && affected == entry.granules) {
      entry.bytes = kept;
      return;
    }
    entry.granules &= ~affected;
    if (kept == 0 || affected == 0) return;
    keep_remainder(entry, {affected, kept}, remainders);
  }

  SmallVector<Entry, 4> entries_;
  Granules granules_ = 0;
  u8 kinds_ = 0;  // At least those of the entries, a bit each.
};

}  // namespace viewsan::rt
