// A block's overflow list: the records that fit nowhere else. They are those that a race kept from
// being replaced, those whose site or time is too wide for a cell, and those whose read set or sync
// variable had to let go of them.
#pragma once

#include <vector>

#include "model/race.hpp"
#include "shadow/patch.hpp"

namespace viewsan::rt {

class Overflow {
 public:
  struct Entry {
    Time time;
    Site site;
    Granules granules;
    Bytes bytes;
    AccessKind kind;

    Record record() const { return {time, site, bytes, kind}; }
  };

  bool empty() const { return entries_.empty(); }
  std::span<Entry> entries() { return entries_; }
  // At least those that have a record.
  Granules granules() const { return granules_; }
  bool may_conflict_with(AccessKind kind) const;

  void add(const Record& record, Granules granules, const Timeline& timeline);

  // Calls `review(record, granules)` for each entry, with those of `granules` that it has. The
  // result is the bytes that the record loses there.
  template <class Review>
  void review(Granules granules, Review review) {
    if ((granules_ & granules) == 0) return;
    for (Size index = 0, count = entries_.size(); index < count; ++index) {
      const Entry entry = entries_[index];
      const Granules shared = entry.granules & granules;
      if (shared == 0) continue;
      const Bytes lost = review(entry.record(), shared) & entry.bytes;
      if (lost == 0) continue;
      entries_[index].granules &= ~shared;
      const Bytes kept = entry.bytes & ~lost;
      if (kept != 0) entries_.push_back({entry.time, entry.site, shared, kept, entry.kind});
    }
    drop_empty_entries();
  }

 private:
  static constexpr u32 kShortList = 8;

  void weed(const Timeline& timeline);
  void drop_empty_entries();

  std::vector<Entry> entries_;
  Granules granules_ = 0;
  u32 weed_at_ : 28 = kShortList;
  u32 kinds_ : 4 = 0;  // A bit for each that it has.
};

}  // namespace viewsan::rt
