#include "races/spill.hpp"

namespace viewsan::rt {

void Spill::add(const Record& record, Granules granules) {
  const Entry added{key_of(record.kind, record.time.slot()), record.bytes, record.time.epoch(),
                    record.site, granules};
  granules_ |= granules;
  Entry* free = nullptr;
  for (Entry& entry : with_keys(added.key, added.key)) {
    if (entry.epoch == added.epoch && entry.site == added.site && entry.bytes == added.bytes) {
      entry.granules |= granules;
      return;
    }
    if (entry.granules == 0) free = &entry;
  }
  if (free != nullptr) {
    *free = added;
    return;
  }
  std::erase_if(entries_, [](const Entry& entry) { return entry.granules == 0; });
  entries_.insert(std::ranges::upper_bound(entries_, added.key, {}, &Entry::key), added);
}

}  // namespace viewsan::rt
