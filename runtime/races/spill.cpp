#include "races/spill.hpp"

namespace viewsan::rt {

std::span<Spill::Entry> Spill::relevant(AccessKind other, AccessKind kind, Slot slot) {
  if ((kinds_ >> static_cast<unsigned>(other) & 1) == 0) return {};
  const bool all_slots = conflict(kind, other);
  const auto first =
      std::ranges::lower_bound(entries_, key_of(other, all_slots ? 0 : slot), {}, &Entry::key);
  auto last = first;
  while (last != entries_.end() && last->key <= key_of(other, all_slots ? kSlotCount : slot))
    ++last;
  return {first, last};
}

void Spill::insert(u16 key, Bytes bytes, Epoch epoch, Site site, Granules granules) {
  auto place =
      entries_.size() <= kShortList
          ? std::ranges::find_if(entries_, [&](const Entry& entry) { return entry.key >= key; })
          : std::ranges::lower_bound(entries_, key, {}, &Entry::key);
  // A free entry among those with this key, or next to them, can be used without moving any.
  auto free = place != entries_.begin() && place[-1].granules == 0 ? place - 1 : entries_.end();
  for (; place != entries_.end() && place->key == key; ++place) {
    if (place->epoch == epoch && place->site == site && place->bytes == bytes) {
      place->granules |= granules;
      return;
    }
    if (place->granules == 0) free = place;
  }
  if (place != entries_.end() && place->granules == 0) free = place;
  const Entry entry{key, bytes, epoch, site, granules};
  if (free != entries_.end()) {
    *free = entry;
    return;
  }
  entries_.erase_if([](const Entry& each) { return each.granules == 0; });
  entries_.insert(std::ranges::upper_bound(entries_, key, {}, &Entry::key) - entries_.begin(),
                  entry);
}

void Spill::keep_remainder(const Entry& entry, Patch part, Remainders& remainders) {
  remainders.push_back({entry.key, part.bytes, entry.epoch, entry.site, part.granules});
}

}  // namespace viewsan::rt
