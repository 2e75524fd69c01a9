#include "races/accesses.hpp"

#include "races/sheet_opening.hpp"
#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

bool is_used(Address address) {
  return (line_at(address).word.load(std::memory_order_relaxed) & (Line::kUsed | Line::kLocked)) !=
         0;
}

// Calls `erase(line, piece)` on the lines in use, and leaves every line of the region unused.
template <class Erase>
void vacate_region(Range region, RegionState state, Erase erase) {
  if (region_state(region.begin) == state) return;
  if (exchange_region(region.begin, state) != RegionState::used) return;
  for_each_piece(region, kLineSize, [&](Range piece) {
    if (!is_used(piece.begin)) return;
    LockedLine line(piece.begin);
    erase(line, piece);
    line->freed = 0;
    line.mark_unused();
  });
}

// Whether the thread has made this access, within one line, since its last release.
VIEWSAN_INLINE bool is_line_repeat(Range piece, AccessKind kind) {
  const u64 tag = __viewsan_thread.tag;
  const Line& line = line_at(piece.begin);
  if (line.whole.of(kind).hits(tag, kAllBytes)) return true;
  if ((line.word.load(std::memory_order_relaxed) & Line::kExpanded) == 0) return false;
  return piece.size() > 2 * kGranuleSize ? hits_all_cells(piece, kind)
                                         : all_are_repeats(piece, kind);
}

// The usual end of a small block: it is whole granules, with nothing in the extras, and the
// cells have been seen. Otherwise this returns false, and may have emptied the first cells.
VIEWSAN_INLINE bool erase_quickly(LockedLine& line, Range piece, const Thread& thread) {
  const Granules granules = granules_of(piece);
  if ((piece.begin | piece.end) % kGranuleSize != 0 || !line.is_expanded() ||
      line.is_crowded(granules)) {
    return false;
  }
  Cells* const first = cells_at(piece.begin);
  const Cells* const end = first + (piece.size() / kGranuleSize);
  Cells* next = first;
  for (; next != end && has_seen_records(thread, {next->write, next->read}); ++next) *next = {};
  if (next != end) [[unlikely]] {
    line.drop_leftovers(
        whole_granules({piece.begin, piece.begin + ((next - first) * kGranuleSize)}));
    return false;
  }
  line.drop_leftovers(granules);
  if (piece.size() == kLineSize) line.collapse();
  return true;
}

// Ends the histories of the bytes. With `views` they are first checked against a write.
VIEWSAN_INLINE void erase(LockedLine& line, Range piece, const ThreadViews* views, Faults& faults) {
  line.spill_leftovers(granules_of(piece));
  if (line.is_crowded(granules_of(piece))) line.extras().make_way_for_end({piece, views});
  for_each_patch(piece, [&](Patch patch) {
    if (line.has_spill(patch.granules)) {
      line.extras().spill.review(AccessKind::write, 0, patch, [&](const Spill::Entry& entry) {
        if (views != nullptr && !views->has_seen(entry.time())) {
          faults.note(line.base(), entry.record(), {entry.granules & patch.granules, patch.bytes});
        }
        return patch.granules;
      });
    }
    if (!line.is_expanded() && line->whole == Cells()) return;
    line.change_cells(patch.granules, [&](Cells& cells, Granules run) {
      if (views != nullptr)
        races_with_cells(*views, true, line.base(), cells, {run, patch.bytes}, faults);
      cells = {cells.write.without(patch.bytes), cells.read.without(patch.bytes)};
    });
  });
  if (piece.size() == kLineSize) line.collapse();
}

[[gnu::noinline, gnu::flatten]] void erase_checked(LockedLine& line, Range piece,
                                                   const ThreadViews& views, Faults& faults) {
  erase(line, piece, &views, faults);
}

[[gnu::noinline]] void erase_unchecked(LockedLine& line, Range piece) {
  Faults none;
  erase(line, piece, nullptr, none);
}

// One access, a line at a time.
template <AccessKind Kind>
class RangeCheck {
 public:
  RangeCheck(Thread& thread, Site site, Faults& faults)
      : thread_(thread), site_(site), faults_(faults) {}

  // After a piece that `needs_cells`, the next one like it hits inline.
  VIEWSAN_INLINE void enter(Range piece, bool needs_cells) {
    if (!needs_cells && is_line_repeat(piece, Kind)) return;
    const Granules granules = granules_of(piece);
    const bool is_short = piece.size() <= kLongestShortPiece && site_ < kCellSiteCount;
    if (!writes(Kind) && is_short) {
      if (needs_cells && (line_at(piece.begin).crowded & granules) != 0) {
        follow_other_sheets(thread_, piece);
      }
      Sheet* sheet = Sheet::open_at(piece.begin, granules);
      if (sheet != nullptr && sheet->enter(thread_, piece, granules, stamp())) return note({});
    }
    if (site_ >= kCellSiteCount || !try_quick_check(piece, granules)) {
      enter_in_full(piece, needs_cells, is_short);
    }
  }

  [[gnu::noinline]] void enter_lines(Range range) {
    __builtin_prefetch(cells_at(range.begin));
    __builtin_prefetch(cells_at(range.end - 1));
    __builtin_prefetch(&line_at(range.end - 1));
    for (Address next = range.begin; next < range.end;) {
      if (next % kLineSize == 0 && range.end - next >= kLineSize) {
        const Address end =
            std::min(round_down(range.end, kLineSize), round_up(next + 1, kRegionSize));
        if (next = enter_plain_lines({next, end}); next == end) continue;
      }
      const Range piece{next, std::min(range.end, round_up(next + 1, kLineSize))};
      enter(piece, range.size() <= kWidestInlineCheck);
      next = piece.end;
    }
    // A line in which a range ends has cells. The next row of a grid is likely to end a row further
    // on.
    if (range.end % kLineSize != 0 && range.size() >= kShortestRow) {
      const Cells* ahead = cells_at(round_down(range.end + range.size(), kLineSize));
      for (Size granule = 0; granule < kGranulesPerLine; granule += 64 / sizeof(Cells))
        __builtin_prefetch(ahead + granule, 1);
    }
  }

  // Goes through whole lines of one region for as long as one pair of cells stands for each, and
  // nothing races. Returns where it stopped.
  [[gnu::noinline]] Address enter_plain_lines(Range lines) {
    const auto is_plain = [](u32 word) {
      return (word & (Line::kUsed | Line::kExpanded)) == Line::kUsed;
    };
    const u64 tag = __viewsan_thread.tag;
    Address next = lines.begin;
    Line* line = &line_at(next);
    for (; next < lines.end && line->whole.of(Kind).hits(tag, kAllBytes); ++line) next += kLineSize;
    if (next == lines.end || site_ >= kCellSiteCount || !is_plain(line->word)) return next;
    Event event = draft();
    QuickCheck<Kind> check(thread_, event);
    const bool is_own = Bias::enter(next);
    Cells before{kUnknownCell, kUnknownCell};
    Cells after;
    for (; next < lines.end; next += kLineSize, ++line) {
      if (line->whole.of(Kind).hits(tag, kAllBytes)) continue;
      const u32 word = is_own ? line->word.load(std::memory_order_relaxed) : lock_word(line->word);
      bool entered = is_plain(word) && (line->freed | line->crowded) == 0;
      if (entered && line->whole != before) {
        after = before = line->whole;
        entered = check.enter_whole(after);
        if (entered) note(Cell(event.detail));
      }
      if (entered) line->whole = after;
      if (!is_own) line->word.store(word + Line::kVersion, std::memory_order_release);
      if (!entered) break;
    }
    if (is_own) Bias::leave(thread_);
    return next;
  }

  bool has_entered() const { return has_entered_; }
  Cell previous_write() const { return previous_; }

 private:
  // A longer piece is not worth a sheet, nor bringing records back from the spill.
  static constexpr Size kLongestShortPiece = 128;
  static constexpr Size kShortestRow = 8 * kLineSize;

  Cell stamp() const { return {thread_.views.now(), site_, kAllBytes}; }
  Event draft() const { return {0, 0, 0, stamp().bits(), 0}; }

  // The full check keeps a whole line from being expanded.
  VIEWSAN_INLINE bool try_quick_check(Range piece, Granules granules) {
    if (piece.size() == kLineSize && (line_at(piece.begin).word & Line::kExpanded) == 0)
      return false;
    LockedLine line(piece.begin);
    if (!line.use() || ((line->freed | line->crowded) & granules) != 0) return false;
    line.expand();
    Event event = draft();
    if (!QuickCheck<Kind>(thread_, event).enter(line->annex, piece)) return false;
    note(Cell(event.detail));
    return true;
  }

  [[gnu::noinline, gnu::flatten]] void enter_in_full(Range piece, bool needs_cells, bool is_short) {
    Check<Kind> check(thread_.views, thread_.views.now(), site_, faults_);
    {
      LockedLine line(piece.begin);
      enter_piece(check, line, piece);
      if (is_short && !check.is_shared() && !faults_)
        line.unspill(granules_of(piece), thread_.views);
    }
    if (needs_cells && check.is_shared() && !faults_) ask_for_sheet(thread_, piece);
    note(check.previous_write());
  }

  VIEWSAN_INLINE void note(Cell previous) {
    if (writes(Kind)) previous_ = !has_entered_ || previous_ == previous ? previous : kUnknownCell;
    has_entered_ = true;
  }

  Thread& thread_;
  Site site_;
  bool has_entered_ = false;
  Cell previous_ = kUnknownCell;
  Faults& faults_;
};

VIEWSAN_INLINE void check_and_erase(Thread& thread, LockedLine& line, Range piece, Faults& faults) {
  if (!erase_quickly(line, piece, thread)) erase_checked(line, piece, thread.views, faults);
}

VIEWSAN_INLINE void free_piece(Thread& thread, Range piece, Faults& faults) {
  LockedLine line(piece.begin);
  if (!line.use()) return;
  check_and_erase(thread, line, piece, faults);
  line->freed |= whole_granules(piece);
}

[[gnu::noinline]] void free_lines(Thread& thread, Range range, Faults& faults) {
  for_each_piece(range, kRegionSize, [&](Range part) {
    if (part.size() != kRegionSize) {
      return for_each_piece(part, kLineSize,
                            [&](Range piece) { free_piece(thread, piece, faults); });
    }
    vacate_region(part, RegionState::freed, [&](LockedLine& line, Range piece) {
      check_and_erase(thread, line, piece, faults);
    });
  });
  discard_cells(range);
}

VIEWSAN_INLINE void reset_piece(LockedLine& line, Range piece) {
  const Granules granules = granules_of(piece);
  if ((line->freed & granules) != granules) erase_unchecked(line, piece);
  line->freed &= ~granules;
}

// The usual beginning of a small block: it was freed before, in a line that is the thread's own.
VIEWSAN_INLINE bool reset_quickly(Range range) {
  if (range.empty() || !is_in_one_line(range) || !Bias::is_owned_by(current_thread, range.begin))
    return false;
  if (!Bias::enter_own(*current_thread, range.begin)) return false;
  Line& line = line_at(range.begin);
  const Granules granules = granules_of(range);
  const bool was_freed = (line.freed & granules) == granules;
  if (was_freed) line.freed &= ~granules;
  Bias::leave(*current_thread);
  return was_freed;
}

[[gnu::noinline, gnu::flatten]] void reset_lines(Range range) {
  for_each_piece(range, kRegionSize, [&](Range part) {
    if (part.size() == kRegionSize) return vacate_region(part, RegionState::unused, reset_piece);
    const RegionState state = region_state(part.begin);
    if (state == RegionState::freed) exchange_region(part.begin, RegionState::unused);
    if (state != RegionState::used) return;
    for_each_piece(part, kLineSize, [&](Range piece) {
      if (!is_used(piece.begin)) return;
      LockedLine line(piece.begin);
      reset_piece(line, piece);
    });
  });
}

}  // namespace

template <AccessKind Kind>
Faults access_range(Thread& thread, Range range, Origin origin) {
  Faults faults;
  const Site site = sites.of(origin.code_address);
  RangeCheck<Kind> check(thread, site, faults);
  if (is_short_range(range.begin, range.size())) {
    check.enter(range, true);
  } else {
    check.enter_lines(range);
  }
  if (check.has_entered()) {
    log_access(thread, range, Kind, thread.views.now(), site, origin.depth,
               check.previous_write().bits());
  }
  if (!thread.gate.admits(thread.trace)) thread.review_gate();
  return faults;
}

template Faults access_range<AccessKind::read>(Thread&, Range, Origin);
template Faults access_range<AccessKind::write>(Thread&, Range, Origin);

Faults free_range(Thread& thread, Range range) {
  Faults faults;
  if (is_in_one_line(range)) [[likely]] {
    free_piece(thread, range, faults);
  } else {
    free_lines(thread, range, faults);
  }
  return faults;
}

void prevent_hits(Range range) {
  for_each_piece(range, kLineSize, [](Range piece) {
    LockedLine line(piece.begin);
    if (!line.use()) return;
    line.spill_leftovers(granules_of(piece));
    line.change_cells(granules_of(piece),
                      [&](Cells& cells, Granules run) { spill_both(line, cells, run); });
  });
}

std::vector<Conflict> records_in(Range range) {
  std::vector<Conflict> found;
  for_each_piece(range, kGranuleSize, [&](Range piece) {
    if (!is_used(piece.begin)) return;
    LockedLine line(piece.begin);
    const auto add = [&](Record record) {
      record.bytes &= bytes_of(piece.begin, piece.size());
      if (record.bytes == 0 || record.site == kNoSite) return;
      const Address byte = round_down(piece.begin, kGranuleSize) + std::countr_zero(record.bytes);
      record.site = sites.at_byte(record.site, byte);
      found.push_back({record, byte});
    };
    const Cells cells = line.is_expanded() ? *cells_at(piece.begin) : line->whole;
    add(cells.write.record(AccessKind::write));
    add(cells.real_read().record(AccessKind::read));
    line.spill_leftovers(granules_of(piece));
    if (line.extras_if_any() == nullptr) return;
    line.extras().gather(piece);
    for (const Spill::Entry& entry : line.extras().spill.entries()) {
      if ((entry.granules & granules_of(piece)) != 0) add(entry.record());
    }
  });
  return found;
}

void reset_range(Range range) {
  if (!reset_quickly(range)) reset_lines(range);
}

}  // namespace viewsan::rt
