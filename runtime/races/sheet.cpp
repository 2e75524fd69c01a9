#include "races/sheet.hpp"

#include "races/shadow.hpp"

namespace viewsan::rt {
namespace {

// A line that is read only now and then is better off in the spill, and must not push out another.
constexpr u8 kAsksToOpen = 2;
constexpr u8 kAsksToEvict = 8;

// One bit for each choice that is not zero, at the choice's lowest bit.
u32 nonzero(u32 choices) {
  return (choices | choices >> 1 | choices >> 2 | choices >> 3) & 0x11111111;
}

Bytes as_bytes(u32 bits) {
  bits = (bits | bits >> 3) & 0x03030303;
  bits = (bits | bits >> 6) & 0x000F000F;
  return bits | bits >> 12;
}

// Calls `visit(choice, bytes)` for each choice that a granule's bytes make.
template <class Visit>
VIEWSAN_INLINE void for_each_choice(u32 choices, Visit visit) {
  for (u32 left = nonzero(choices); left != 0;) {
    const u32 choice = choices >> std::countr_zero(left) & 0xF;
    const u32 others = nonzero(choices ^ choice * 0x11111111);
    visit(choice, as_bytes(left & ~others));
    left &= others;
  }
}

// The granules whose writes the thread has all seen, and that no sync object stands on.
Granules safe_to_read(const ThreadViews& views, LockedLine& line, Granules granules) {
  granules &= ~line->freed;
  line.spill_leftovers(granules);
  if (const Extras* extras = line.extras_if_any()) {
    granules &= ~extras->sync_granules();
    for (const Spill::Entry& entry : extras->spill.entries()) {
      if (writes(entry.kind()) && !views.has_seen(entry.time())) granules &= ~entry.granules;
    }
  }
  if (!line.is_expanded()) return views.has_seen(line->whole.write.time()) ? granules : 0;
  const Cells* cells = cells_at(line.base());
  for (Granules left = granules; left != 0; left &= left - 1) {
    const Time time = cells[std::countr_zero(left)].write.time();
    if (!views.has_seen_as_usual(time)) granules &= ~(left & -left);
  }
  return granules;
}

void give_up(Sheet& sheet) {
  const Address number = std::atomic_ref(sheet.line).load(std::memory_order_relaxed);
  if (number == 0) return;
  LockedLine line(number * kLineSize);
  if (sheet.line != 0) line.extras().close_sheet(sheet);
}

// A reader that kept some of the cells would hit now there and now on its sheet, and no processor
// can predict which.
void evict_other_readers(const ThreadViews& views, LockedLine& line, Granules granules) {
  if (!line.is_expanded()) return;
  Cells* cells = cells_at(line.base());
  for (; granules != 0; granules &= granules - 1) {
    Cells& each = cells[std::countr_zero(granules)];
    const Cell read = each.real_read();
    if (!read.is_record() || views.has_seen(read.time())) continue;
    line.extras().spill.add(read.record(AccessKind::read), granules & -granules);
    each.read = {};
  }
}

Sheet& own_sheet(Thread& thread, Address address) {
  if (thread.sheets == nullptr) {
    thread.sheets = reserve_array<Sheet>(contract::kSheetCount, "a thread's sheets");
    __viewsan_thread.sheets = thread.sheets;
    Sheet::for_line(address).asked = 0;  // A page that is read before it is written faults twice.
  }
  return Sheet::for_line(address);
}

// A sheet keeps its records for good. Their pages come in batches, which is cheaper than by faults.
SheetRecords* new_records(Stock& stock) {
  constexpr Size kLargestRefill = 16 * kPageSize;
  if (stock.left.size() < sizeof(SheetRecords)) {
    stock.refill = std::clamp(2 * stock.refill, 2 * kPageSize, kLargestRefill);
    stock.left = Range::of(pointer_to(reserve(stock.refill, "a thread's sheets")), stock.refill);
    populate(stock.left);
  }
  stock.left.begin += sizeof(SheetRecords);
  return new (pointer_to(stock.left.begin - sizeof(SheetRecords))) SheetRecords;
}

void open(Thread& thread, Sheet& sheet, Range piece, bool like_others) {
  if (sheet.records == nullptr) sheet.records = new_records(thread.sheet_stock);
  LockedLine line(piece.begin);
  if (!line.use()) return;
  // What was closed since a sheet was opened is being written to, so it stays closed until asked.
  Granules granules = sheet.line == 0 ? kAllGranules : granules_of(piece);
  if (like_others) granules = line.extras().sheet_granules();
  granules = safe_to_read(thread.views, line, granules);
  if ((granules & granules_of(piece)) == 0) return;
  if (!like_others) evict_other_readers(thread.views, line, granules);
  // The thread that closed the sheet last may not have let go of it yet.
  const std::lock_guard guard(sheet.lock);
  sheet.records->forget(~sheet.open);
  sheet.records->owner = &thread;
  sheet.records->reader = thread.id;
  line.extras().open_sheet(sheet, granules);
  sheet.line = piece.begin / kLineSize;
}

}  // namespace

u32 SheetRecords::find_or_add(Cell read, u16 place) {
  if (!reads_[latest_].has_time_of(read)) of_latest_ = 0;
  for (u32 left = of_latest_; left != 0; left &= left - 1) {
    if (reads_[std::countr_zero(left)] != read) continue;
    only_for_[std::countr_zero(left)] = kNowhere;
    return std::countr_zero(left);
  }
  if (taken_ == 0xFFFE) {
    taken_ = 0;
    for (const u32 choices : choices_) {
      for_each_choice(choices, [&](u32 choice, Bytes) { taken_ |= 1U << choice; });
    }
    for (u32 free = 0xFFFE & ~taken_; free != 0; free &= free - 1) {
      reads_[std::countr_zero(free)] = {};  // A hint may still lead here.
      only_for_[std::countr_zero(free)] = kNowhere;
    }
    of_latest_ &= taken_;
    if (taken_ == 0xFFFE) return 0;
  }
  const u32 choice = std::countr_one(taken_ | 1U);
  taken_ |= 1U << choice;
  of_latest_ |= 1U << choice;
  reads_[choice] = read;
  only_for_[choice] = place;
  return latest_ = choice;
}

// Granules that are alike move together. A record takes the place of the older ones of its thread,
// or the spill would grow with every visit.
void SheetRecords::move_to(Spill& spill, Granules granules, const Obsolete& obsolete) {
  const Granules covered = whole_granules(obsolete.piece);
  while (granules != 0) {
    const u32 choices = choices_[std::countr_zero(granules)];
    Granules alike = 0;
    for (Granules left = granules; left != 0; left &= left - 1) {
      if (choices_[std::countr_zero(left)] != choices) continue;
      choices_[std::countr_zero(left)] = 0;
      alike |= left & -left;
    }
    granules &= ~alike;
    for_each_choice(choices, [&](u32 choice, Bytes bytes) {
      const Time time = reads_[choice].time();
      const Patch patch{obsolete.includes(time) ? alike & ~covered : alike, bytes};
      if (patch.granules == 0) return;
      spill.review(AccessKind::read, time.slot(), patch, [&](const Spill::Entry& entry) {
        const bool is_older = entry.kind() == AccessKind::read && entry.time() != time &&
                              owner->views.implies(time, entry.time());
        return is_older ? patch.granules : 0;
      });
      spill.add({time, reads_[choice].site(), bytes, AccessKind::read}, patch.granules);
    });
  }
}

Granules Sheet::close(Granules granules, Spill& spill, const Obsolete& obsolete) {
  const std::lock_guard guard(lock);
  granules &= open;
  // Whoever has seen the latest read has seen all, and need not fetch the records to drop them.
  Granules dropped = 0;
  if (obsolete.includes(Cell(key).time())) {
    // Nothing can race with what the only thread has seen.
    const bool is_moot = obsolete.seen_by != nullptr && Company::is_absent();
    if (is_moot) granules = open;
    dropped = is_moot ? open : whole_granules(obsolete.piece);
  }
  if ((granules & ~dropped) != 0) records->move_to(spill, granules & ~dropped, obsolete);
  open &= ~granules;
  if (open == 0) {
    key = line = 0;
    return 0;
  }
  for (Granules left = granules; left != 0; left &= left - 1)
    unread[std::countr_zero(left)] = kAllBytes;
  return open;
}

void ask_for_sheet(Thread& thread, Range piece) {
  Sheet& sheet = own_sheet(thread, piece.begin);
  const Address number = piece.begin / kLineSize;
  const u16 asker = number / contract::kSheetCount;
  if (std::exchange(sheet.asker, asker) != asker) sheet.asked = 0;
  const bool is_free = sheet.line == 0 || sheet.records->reader != thread.id;
  if (++sheet.asked < (is_free || sheet.line == number ? kAsksToOpen : kAsksToEvict)) return;
  sheet.asked = 0;
  // An open sheet turns a read away only when its list is full.
  if (is_free || sheet.line != number || (granules_of(piece) & ~sheet.open) == 0) give_up(sheet);
  open(thread, sheet, piece, false);
}

void follow_other_sheets(Thread& thread, Range piece) {
  const Line& line = line_at(piece.begin);
  const u32 extras = line.extras;
  if (extras == 0 || Company::is_absent() ||
      (granules_of(piece) & ~ExtrasPool::at(extras).sheet_granules()) != 0)
    return;
  Sheet& sheet = own_sheet(thread, piece.begin);
  if (sheet.line == 0) open(thread, sheet, piece, true);
}

}  // namespace viewsan::rt
