// The records of a line that do not fit in its cells: further readers, older writes to other bytes,
// atomic accesses, and all that took part in a race. There is no bound, so nothing is ever evicted.
#pragma once

#include <span>
#include <vector>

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

  void add(const Record& record, Granules granules);

  // Shows `decide` every entry that overlaps `patch` and could conflict with this access, and those
  // of the access's own slot. It returns the granules in which the entry loses the patch's bytes.
  // A long list is not searched for others' records that the access merely supersedes, so that
  // the cost of a read does not grow with the number of readers.
  template <class Decide>
  VIEWSAN_INLINE void review(AccessKind kind, Slot slot, Patch patch, Decide decide) {
    std::vector<Entry> remainders;
    const auto review_all = [&](std::span<Entry> entries) {
      Granules occupied = 0;
      for (Entry& entry : entries) {
        if (entry.overlaps(patch)) strip(entry, {decide(entry), patch.bytes}, remainders);
        occupied |= entry.granules;
      }
      return occupied;
    };
    if (entries_.size() <= kShortList || kind == AccessKind::write) {
      granules_ = review_all(entries_);
    } else {
      for (const AccessKind other : kAccessKinds) {
        review_all(conflict(kind, other) ? with_keys(key_of(other, 0), key_of(other, kSlotCount))
                                         : with_keys(key_of(other, slot), key_of(other, slot)));
      }
    }
    for (const Entry& remainder : remainders) add(remainder.record(), remainder.granules);
  }

 private:
  static constexpr Size kShortList = 24;

  static u16 key_of(AccessKind kind, Slot slot) {
    return static_cast<unsigned>(kind) << kSlotBits | slot;
  }

  std::span<Entry> with_keys(u16 lowest, u16 highest) {
    const auto first = std::ranges::lower_bound(entries_, lowest, {}, &Entry::key);
    auto last = first;
    while (last != entries_.end() && last->key <= highest) ++last;
    return {first, last};
  }

  static void strip(Entry& entry, Patch gone, std::vector<Entry>& remainders) {
    const Granules affected = entry.granules & gone.granules;
    const Bytes kept = entry.bytes & ~gone.bytes;
    if (kept != 0 && affected == entry.granules) {
      entry.bytes = kept;
      return;
    }
    entry.granules &= ~affected;
    if (kept == 0 || affected == 0) return;
    remainders.push_back({entry.key, kept, entry.epoch, entry.site, affected});
  }

  std::vector<Entry> entries_;
  Granules granules_ = 0;
};

}  // namespace viewsan::rt
