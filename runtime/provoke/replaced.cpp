#include "provoke/replaced.hpp"

#include "shadow/block.hpp"

namespace viewsan::rt::provoke {

Replaced::Entry& Replaced::entry_at(Address address) {
  return entries_[address / kGranuleSize % kEntries];
}

// Freed memory has an empty cell, so nothing is recalled from its former life.
void Replaced::recall(Address address, Earliers& found) {
  Entry& entry = entry_at(address);
  const std::lock_guard guard(entry.lock);
  if (entry.granule != round_down(address, kGranuleSize) ||
      !load_cell(cells_at(address)->write).has_time_of(entry.heir)) {
    return;
  }
  for (const Earlier& each : std::span(entry.kept).first(entry.count)) found.push_back(each);
}

void Replaced::keep(const Thread& thread, Address address, std::span<const Earlier> kept) {
  if (kept.empty()) return;
  Entry& entry = entry_at(address);
  const std::lock_guard guard(entry.lock);
  entry.granule = round_down(address, kGranuleSize);
  entry.heir = {thread.views.now(), kNoSite, kAllBytes};
  entry.count = std::min(kept.size(), entry.kept.size());
  std::ranges::copy(kept.first(entry.count), entry.kept.begin());
}

}  // namespace viewsan::rt::provoke
