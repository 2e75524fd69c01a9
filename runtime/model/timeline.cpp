#include "model/timeline.hpp"

#include "base/assert.hpp"

namespace viewsan::rt {

Timeline::Timeline(Slot slot_count, Epoch last_epoch)
    : slot_count_(slot_count), last_epoch_(last_epoch) {
  slots_[kSlotCount].era = Time::never().epoch();  // So that no view covers an escape cell.
}

std::optional<Time> Timeline::enter(const View& known) {
  const auto seen = std::find_if(vacancies_.rbegin(), vacancies_.rend(), [&](const Vacancy& each) {
    return each.released <= known[each.next.slot()];
  });
  if (seen != vacancies_.rend()) return occupy(vacancies_.rend() - seen - 1);
  if (entries_.size() < slot_count_) return entries_.emplace_back(Time(entries_.size(), 1), 0).next;
  if (vacancies_.empty()) return std::nullopt;
  exact_ = false;
  return occupy(0);
}

void Timeline::leave(Time last) {
  if (is_worn_out(last.next())) {
    wear_out(last);
  } else {
    vacancies_.push_back({last.next(), last.epoch()});
  }
}

void Timeline::abandon(Time last) {
  const auto vacancy = std::find_if(vacancies_.rbegin(), vacancies_.rend(),
                                    [&](const Vacancy& each) { return each.next == last.next(); });
  if (vacancy == vacancies_.rend()) return;
  const Vacancy& entry = entries_[last.slot()];
  make_orphan(last);
  vacancy->released = last == entry.next ? entry.released : last.epoch() - 1;
}

void Timeline::renew() {
  for (const Time last : std::exchange(worn_, {})) {
    SlotState& slot = slots_[last.slot()];
    if (slot.era > kLatestEpoch - kCellEpochCount) continue;  // That was its last era.
    slot.era += kCellEpochCount;
    slot.orphans = nullptr;
    std::erase_if(bitmaps_, [&](const Bitmap& each) { return each.slot == last.slot(); });
    vacancies_.push_back({{last.slot(), slot.era + 1}, last.epoch()});
  }
}

void Timeline::make_orphan(Time time) {
  SlotState& slot = slots_[time.slot()];
  const u32 epoch = time.epoch() - slot.era;
  VIEWSAN_ASSERT(epoch < kCellEpochCount);
  std::atomic<u64>* orphans = slot.orphans;
  const Size room = orphans == nullptr ? 0 : orphans[0].load();
  if (epoch >= room) {
    const Size words = std::bit_ceil((epoch / 64) + 1);
    std::vector<std::atomic<u64>> larger(1 + words);
    larger[0] = words * 64;
    for (Size word = 1; word <= room / 64; ++word) larger[word] = orphans[word].load();
    slot.orphans = orphans = bitmaps_.emplace_back(time.slot(), std::move(larger)).words.data();
  }
  orphans[1 + (epoch / 64)] |= u64{1} << (epoch % 64);
}

Time Timeline::occupy(Size vacancy) {
  const Vacancy taken = vacancies_[vacancy];
  vacancies_.erase(vacancies_.begin() + static_cast<std::ptrdiff_t>(vacancy));
  entries_[taken.next.slot()] = taken;
  return taken.next;
}

}  // namespace viewsan::rt
