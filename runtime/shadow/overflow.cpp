#include "shadow/overflow.hpp"

#include <tuple>

namespace viewsan::rt {

bool Overflow::may_conflict_with(AccessKind kind) const {
  bool may = false;
  for_each_bit(kinds_,
               [&](unsigned other) { may |= conflict(kind, static_cast<AccessKind>(other)); });
  return may;
}

void Overflow::add(const Record& record, Granules granules, const Timeline& timeline) {
  VIEWSAN_ASSERT(record.site != kNoSite && record.bytes != 0 && granules != 0);
  granules_ |= granules;
  kinds_ |= 1U << static_cast<u8>(record.kind);
  for (Entry& entry : std::span(entries_).last(std::min<Size>(entries_.size(), kShortList))) {
    if (entry.time == record.time && entry.site == record.site && entry.bytes == record.bytes &&
        entry.kind == record.kind) {
      entry.granules |= granules;
      return;
    }
  }
  entries_.push_back({record.time, record.site, granules, record.bytes, record.kind});
  if (entries_.size() >= weed_at_) weed(timeline);
}

// Of two records that differ only in time, one will do if nobody can see it without the other:
// they are of one slot, or both are orphans. So the list is bounded by the slots and the sites.
void Overflow::weed(const Timeline& timeline) {
  const auto group = [&](const Entry& entry) {
    const Slot slot = timeline.is_orphan(entry.time) ? kSlotCount : entry.time.slot();
    return std::tuple(entry.kind, entry.site, entry.bytes, slot);
  };
  // A thread may become an orphan meanwhile, so each entry is asked about once.
  std::vector<std::pair<decltype(group(entries_[0])), Entry>> sorted;
  sorted.reserve(entries_.size());
  for (const Entry& entry : entries_) sorted.emplace_back(group(entry), entry);
  std::ranges::sort(sorted, {}, [](const auto& each) {
    return std::pair(each.first, -each.second.time.epoch());
  });
  Granules covered = 0;
  for (Size index = 0; index < sorted.size(); ++index) {
    if (index != 0 && sorted[index].first != sorted[index - 1].first) covered = 0;
    entries_[index] = sorted[index].second;
    entries_[index].granules &= ~covered;
    covered |= entries_[index].granules;
  }
  drop_empty_entries();
  weed_at_ = std::max<u32>(kShortList, 2 * entries_.size());
}

void Overflow::drop_empty_entries() {
  std::erase_if(entries_, [](const Entry& entry) { return entry.granules == 0; });
  granules_ = 0;
  kinds_ = 0;
  for (const Entry& entry : entries_) {
    granules_ |= entry.granules;
    kinds_ |= 1U << static_cast<u8>(entry.kind);
  }
}

}  // namespace viewsan::rt
