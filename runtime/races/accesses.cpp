#include "races/accesses.hpp"

#include "threads/section.hpp"

namespace viewsan::rt {
namespace {

// Below this, the cells' pages are likely to be needed again before giving them back would pay.
constexpr Size kDiscardThreshold = 4 * kMiB;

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

void discard_cells(Range range) {
  const Address begin = round_up(range.begin, kRegionSize);
  const Address end = round_down(range.end, kRegionSize);
  if (range.size() < kDiscardThreshold || cells_at(end) < cells_at(begin)) return;
  discard({address_of(cells_at(begin)), address_of(cells_at(end))});
}

Granules whole_granules(Range piece) {
  const Range inner{round_up(piece.begin, kGranuleSize), round_down(piece.end, kGranuleSize)};
  return inner.empty() ? 0 : granules_of(inner);
}

// The thread's own spilled reads and cached loads may be among what goes.
void invalidate_caches(const LockedLine& line) {
  if (line->extras != nullptr && current_thread != &outsider) ++current_thread->generation;
}

void reset_piece(LockedLine& line, Range piece) {
  const Granules granules = granules_of(piece);
  if ((line->freed & granules) != granules) {
    invalidate_caches(line);
    Check::erase(line, piece);
  }
  line->freed &= ~granules;
}

}  // namespace

bool is_repeat(Range piece, AccessKind kind) {
  const u64 tag = __viewsan_thread.tag;
  const Line& line = line_at(piece.begin);
  if (line.whole.of(kind).hits(tag, kAllBytes)) return true;
  if ((line.word.load(std::memory_order_relaxed) & Line::kExpanded) == 0) return false;
  const Cells* cells = cells_at(piece.begin);
  const Cells* last = cells_at(piece.end - 1);
  Bytes bytes = kAllBytes << piece.begin % kGranuleSize;
  for (; cells != last; ++cells, bytes = kAllBytes) {
    if (!cells->of(kind).hits(tag, bytes)) return false;
  }
  return last->of(kind).hits(tag, bytes & kAllBytes >> (-piece.end % kGranuleSize));
}

Faults access_word(Thread& thread, Range range, AccessKind kind, Origin origin) {
  const Size offset = range.begin % kGranuleSize;
  if (offset + range.size() > kGranuleSize) return access_range(thread, range, kind, origin);
  Faults faults;
  const Bytes bytes = ((1U << range.size()) - 1) << offset;
  const Site site = sites.of(origin.code_address);
  Check check(thread.views, thread.views.now(), site, kind, faults);
  {
    LockedLine line(range.begin);
    if (line->whole.of(kind).hits(__viewsan_thread.tag, bytes)) {
      line.expand();
      return faults;
    }
    check.enter(line, range);
  }
  if (check.was_spilled()) {
    ReadFilter::add(thread, range.begin, bytes);
  } else {
    log_access(thread, range, kind, thread.views.now(), site, origin.depth,
               check.previous_write().bits());
  }
  return faults;
}

Faults access_range(Thread& thread, Range range, AccessKind kind, Origin origin) {
  Faults faults;
  const Site site = sites.of(origin.code_address);
  Check check(thread.views, thread.views.now(), site, kind, faults);
  bool entered = false;
  for_each_piece(range, kLineSize, [&](Range piece) {
    if (is_repeat(piece, kind)) return;
    LockedLine line(piece.begin);
    check.enter(line, piece);
    entered = true;
  });
  if (entered) {
    log_access(thread, range, kind, thread.views.now(), site, origin.depth,
               check.previous_write().bits());
  }
  return faults;
}

Faults free_range(Thread& thread, Range range) {
  Faults faults;
  Check check(thread.views, thread.views.now(), kNoSite, AccessKind::write, faults);
  const auto erase = [&](LockedLine& line, Range piece) {
    invalidate_caches(line);
    check.erase_as_write(line, piece);
  };
  for_each_piece(range, kRegionSize, [&](Range part) {
    if (part.size() == kRegionSize) return vacate_region(part, RegionState::freed, erase);
    for_each_piece(part, kLineSize, [&](Range piece) {
      LockedLine line(piece.begin);
      if (!line.use()) return;
      erase(line, piece);
      line->freed |= whole_granules(piece);
    });
  });
  discard_cells(range);
  return faults;
}

void prevent_hits(Range range) {
  for_each_piece(range, kLineSize, [](Range piece) {
    LockedLine line(piece.begin);
    if (line.use()) Check::empty_cells(line, piece);
  });
}

std::vector<Conflict> records_in(Range range) {
  std::vector<Conflict> found;
  for_each_piece(range, kGranuleSize, [&](Range piece) {
    if (!is_used(piece.begin)) return;
    LockedLine line(piece.begin);
    line.keep_version();
    const auto add = [&](Record record) {
      record.bytes &= ((1U << piece.size()) - 1) << piece.begin % kGranuleSize;
      if (record.bytes == 0 || record.site == kNoSite) return;
      const Address byte = round_down(piece.begin, kGranuleSize) + std::countr_zero(record.bytes);
      record.site = sites.at_byte(record.site, byte);
      found.push_back({record, byte});
    };
    const Cells cells = line.is_expanded() ? *cells_at(piece.begin) : line->whole;
    add(cells.write.record(AccessKind::write));
    add(cells.real_read().record(AccessKind::read));
    if (line->extras == nullptr) return;
    for (const Spill::Entry& entry : line->extras->spill.entries()) {
      if ((entry.granules & granules_of(piece)) != 0) add(entry.record());
    }
  });
  return found;
}

void reset_range(Range range) {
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

}  // namespace viewsan::rt
