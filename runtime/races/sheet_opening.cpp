#include "races/sheet_opening.hpp"

#include "races/shadow.hpp"

namespace viewsan::rt {
namespace {

// A line that is read only now and then is better off in the spill, and must not push out another.
constexpr unsigned kAsksToOpen = 2;
constexpr unsigned kAsksToEvict = 8;

// Granules that a thread may read, and a time that stands for the writes to them.
struct Readable {
  Granules granules;
  Time writes{};

  void reckon_with(const ThreadViews& views, Time write, Granules written) {
    if ((granules & written) == 0 || write == writes) return;
    if (views.has_seen_as_usual(write)) {
      writes = views.later_of(writes, write);
    } else {
      granules &= ~written;
    }
  }
};

// Those of the granules whose writes the thread has all seen, and that no sync object stands on.
Readable find_readable(const ThreadViews& views, LockedLine& line, Granules granules) {
  Readable found{granules & ~line->freed};
  line.spill_leftovers(found.granules);
  if (const Extras* extras = line.extras_if_any()) {
    found.granules &= ~extras->sync_granules();
    for (const Spill::Entry& entry : extras->spill.entries()) {
      if (writes(entry.kind())) found.reckon_with(views, entry.time(), entry.granules);
    }
  }
  if (!line.is_expanded()) {
    found.reckon_with(views, line->whole.write.time(), kAllGranules);
    return found;
  }
  const Cells* cells = cells_at(line.base());
  for (Granules left = found.granules; left != 0; left &= left - 1) {
    found.reckon_with(views, cells[std::countr_zero(left)].write.time(), left & -left);
  }
  return found;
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
  Readers::enrol(thread);
  Sheet& sheet = Sheet::for_line(address);
  sheet.touch();
  return sheet;
}

// `line_in_use` is what the sheet's key said. Another thread may close the sheet at any time.
void give_up(Thread& thread, Address line_in_use) {
  LockedLine line(line_in_use);
  if (Sheet::for_line(line_in_use).is_for(line_in_use)) {
    line.extras().readers.close(thread, line_in_use, line.extras().spill);
  }
}

}  // namespace

void ask_for_sheet(Thread& thread, Range piece) {
  Sheet& sheet = own_sheet(thread, piece.begin);
  const std::optional<Address> in_use = sheet.line(piece.begin);
  const bool is_live = in_use && sheet.can_be_continued_by(thread.views);
  const bool is_elsewhere = in_use != round_down(piece.begin, kLineSize);
  if (!sheet.ask(is_live && is_elsewhere ? kAsksToEvict : kAsksToOpen)) return;
  if (in_use && (is_elsewhere || !is_live)) give_up(thread, *in_use);

  Bias::share(piece.begin);  // The shortcuts look for sheets only there.
  LockedLine line(piece.begin);
  if (!line.use()) return;
  // What was closed since a sheet was opened is being written to, so it stays closed until asked.
  const Readable readable = find_readable(
      thread.views, line, !sheet.is_for(piece.begin) ? kAllGranules : granules_of(piece));
  if ((readable.granules & granules_of(piece)) == 0) return;
  evict_other_readers(thread.views, line, readable.granules);
  line.extras().readers.open(thread, piece.begin, readable.granules, readable.writes);
}

void follow_other_sheets(Thread& thread, Range piece) {
  const u32 extras = line_at(piece.begin).extras;
  if (extras == 0 || Company::is_absent() ||
      (granules_of(piece) & ~ExtrasPool::at(extras).readers.granules()) != 0) {
    return;
  }
  if (own_sheet(thread, piece.begin).line(piece.begin)) return;
  LockedLine line(piece.begin);
  Readers& readers = line.extras().readers;
  Readable readable{readers.granules() & ~line.extras().sync_granules(), readers.writes()};
  if (!thread.views.has_seen_as_usual(readable.writes)) {
    readable = find_readable(thread.views, line, readable.granules);
  }
  if ((readable.granules & granules_of(piece)) == 0) return;
  readers.open(thread, piece.begin, readable.granules, readable.writes);
}

}  // namespace viewsan::rt
