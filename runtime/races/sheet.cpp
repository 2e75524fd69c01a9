#include "races/sheet.hpp"

namespace viewsan::rt {
namespace {

// Records, each with the granules that have it.
class Gathering {
 public:
  void add(Cell record, Granules granules) {
    for (Entry& entry : entries_) {
      if (entry.record != record) continue;
      entry.granules |= granules;
      return;
    }
    entries_.push_back({record, granules});
  }

  // A record takes the place of the older ones of its thread, or the spill would grow with every
  // visit.
  void move_to(Spill& spill, const ThreadViews& reader, const Obsolete& obsolete) const {
    const Granules covered = whole_granules(obsolete.piece);
    for (const auto& [record, granules] : entries_) {
      const Time time = record.time();
      const Patch patch{obsolete.includes(time) ? granules & ~covered : granules, record.bytes()};
      if (patch.granules == 0) continue;
      spill.review(AccessKind::read, time.slot(), patch, [&](const Spill::Entry& entry) {
        const bool is_older = entry.kind() == AccessKind::read && entry.time() != time &&
                              reader.implies(time, entry.time());
        return is_older ? patch.granules : 0;
      });
      spill.add(record.record(AccessKind::read), patch.granules);
    }
  }

 private:
  struct Entry {
    Cell record;
    Granules granules;
  };

  SmallVector<Entry, 8> entries_;
};

// Calls `visit(offset, size)` for the rows of granules in the set, cut as a log's runs are.
template <class Visit>
void for_each_row(Granules granules, Visit visit) {
  constexpr Size kPerWord = kBytesPerBitWord / kGranuleSize;
  while (granules != 0) {
    const Size first = std::countr_zero(granules);
    const Size count =
        std::min<Size>(std::countr_one(granules >> first), kPerWord - (first % kPerWord));
    visit(first * kGranuleSize, count * kGranuleSize);
    granules &= ~(((Granules{1} << count) - 1) << first);
  }
}

}  // namespace

VIEWSAN_INLINE void Sheet::start_time(Thread& thread, Address address) {
  log_.end_time(thread.spare_logs, time());
  key_ = key_of(thread.views.now(), address);
  unread_.fill(~u64{0});
}

bool Sheet::catch_up(Thread& thread, Address address) {
  if (!can_be_continued_by(thread.views)) return false;
  start_time(thread, address);
  return true;
}

void Sheet::open(Thread& thread, Address address, Granules granules) {
  static_assert(offsetof(Sheet, unread_) == contract::kSheetBytesOffset);
  const std::lock_guard guard(thread.sheet_lock);
  if (key_ != key_of(thread.views.now(), address)) start_time(thread, address);
  if (open_ != 0) {
    for_each_row(granules & ~open_, [&](Size offset, Size size) {
      log_.add(thread.spare_logs, kNoSite, offset, size);
    });
  }
  open_ |= granules;
}

void Sheet::move_to_spill(Thread& reader, Granules granules, Spill& spill,
                          const Obsolete& obsolete) const {
  LineBits others{};
  for_each_row(~granules, [&](Size offset, Size size) {
    others[offset / kBytesPerBitWord] |= bits_of(offset, size);
  });
  Gathering gathering;
  log_.for_each_record(time(), others, [&](Time time, Run run, u64 bits) {
    while (run.site() != kNoSite && bits != 0) {
      const Size first = round_down(std::countr_zero(bits), kGranuleSize);
      gathering.add({time, run.site(), static_cast<Bytes>(bits >> first)},
                    Granules{1} << (run.word() * kBytesPerBitWord + first) / kGranuleSize);
      bits &= ~(u64{kAllBytes} << first);
    }
  });
  gathering.move_to(spill, reader.views, obsolete);
}

Granules Sheet::close(Thread& reader, Granules granules, Spill& spill, const Obsolete& obsolete) {
  if ((granules & open_) == 0) return open_;
  if (&reader == current_thread) {
    const std::lock_guard guard(reader.sheet_lock);
    return close_locked(reader, granules & open_, spill, obsolete);
  }
  const BiasedLock::Visit visit(reader.sheet_lock);
  return close_locked(reader, granules & open_, spill, obsolete);
}

Granules Sheet::close_locked(Thread& reader, Granules granules, Spill& spill,
                             const Obsolete& obsolete) {
  // Whoever has seen the latest read has seen all, and need not look at the records to drop them.
  Granules dropped = 0;
  if (obsolete.includes(time())) {
    // Nothing can race with what the only thread has seen.
    const bool is_moot = obsolete.seen_by != nullptr && Company::is_absent();
    if (is_moot) granules = open_;
    dropped = is_moot ? open_ : whole_granules(obsolete.piece);
  }
  if ((granules & ~dropped) != 0) move_to_spill(reader, granules & ~dropped, spill, obsolete);
  open_ &= ~granules;
  if (open_ == 0) {
    key_ = 0;
    log_.clear(reader.spare_logs);
    return 0;
  }
  for_each_row(granules, [&](Size offset, Size size) {
    unread_[offset / kBytesPerBitWord] |= bits_of(offset, size);
  });
  return open_;
}

}  // namespace viewsan::rt
