#include "model/timeline.hpp"

namespace viewsan::rt {

Timeline::~Timeline() {
  for (const OrphanPages* pages : orphans_) {
    if (pages == nullptr) continue;
    for (const OrphanPage* page : *pages) delete page;
    delete pages;
  }
}

std::optional<Time> Timeline::enter(const View& known) {
  for (Size i = vacancies_.size(); i-- > 0;) {
    if (vacancies_[i].released <= known[vacancies_[i].next.slot()]) return occupy(i);
  }
  if (unused_ < slot_count_) {
    entries_[unused_] = {Time(unused_, 1), 0};
    return entries_[unused_++].next;
  }
  if (vacancies_.empty()) return std::nullopt;
  exact_ = false;
  return occupy(0);
}

void Timeline::leave(Time last) {
  if (!is_worn_out(last.next())) vacancies_.push_back({last.next(), last.epoch()});
}

void Timeline::abandon(Time last) {
  const auto vacancy = std::find_if(vacancies_.rbegin(), vacancies_.rend(),
                                    [&](const Vacancy& each) { return each.next == last.next(); });
  if (vacancy == vacancies_.rend()) return;
  make_orphan(last);
  const Vacancy& entry = entries_[last.slot()];
  vacancy->released = last == entry.next ? entry.released : last.epoch() - 1;
}

void Timeline::make_orphan(Time time) {
  std::atomic<OrphanPages*>& pages = orphans_[time.slot()];
  if (pages == nullptr) pages = new OrphanPages{};
  std::atomic<OrphanPage*>& page = (*pages)[time.epoch() / kEpochsPerPage];
  if (page == nullptr) page = new OrphanPage{};
  (*page)[time.epoch() % kEpochsPerPage / 64] |= u64{1} << (time.epoch() % 64);
}

Time Timeline::occupy(Size vacancy) {
  const Vacancy taken = vacancies_[vacancy];
  vacancies_.erase(vacancies_.begin() + static_cast<std::ptrdiff_t>(vacancy));
  entries_[taken.next.slot()] = taken;
  return taken.next;
}

}  // namespace viewsan::rt
