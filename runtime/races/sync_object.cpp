#include "races/sync_object.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kShortList = 8;

Slot slot_of(AtomicRecord record) { return record.time().slot(); }

}  // namespace

void SyncObject::keep(AtomicRecord record) {
  records.insert(std::ranges::upper_bound(records, slot_of(record), {}, slot_of) - records.begin(),
                 record);
}

// The list is searched only for the thread's own records, so that the cost of an access does not
// grow with the number of threads. It is swept now and then, about once in as many epochs.
void SyncObject::note_among_others(const ThreadViews& views, AtomicRecord record) {
  const auto first_of_slot = [&] {
    return std::ranges::lower_bound(records, slot_of(record), {}, slot_of);
  };
  const bool is_long = records.size() > kShortList;
  for (Size i = 0; !is_long && i < records.size(); ++i) {
    AtomicRecord& own = records[i];
    if (slot_of(own) != slot_of(record) || own.is_write != record.is_write) continue;
    if (is_alike(record, own)) return;
    if (record.time().epoch() % kShortList == 0 || !views.has_seen(own.time())) break;
    own = record;
    return;
  }
  if (is_long && (record.time().epoch() & (std::bit_ceil(records.size()) - 1)) != 0) {
    AtomicRecord* place = nullptr;
    for (AtomicRecord* own = first_of_slot();
         own != records.end() && slot_of(*own) == slot_of(record); ++own) {
      if (is_alike(record, *own)) return;
      if (own->is_write == record.is_write && views.has_seen(own->time())) place = own;
    }
    if (place == nullptr) return records.insert(first_of_slot() - records.begin(), record);
    *place = record;
    return;
  }
  bool is_noted = false;
  Size earlier_slots = 0;
  records.erase_if([&](AtomicRecord earlier) {
    const bool is_gone = !is_alike(record, earlier) && replaces(views, record, earlier);
    is_noted |= is_alike(record, earlier);
    earlier_slots += !is_gone && slot_of(earlier) <= slot_of(record) ? 1 : 0;
    return is_gone;
  });
  if (!is_noted) records.insert(earlier_slots, record);
  records.move_back_if_small();
}

}  // namespace viewsan::rt
