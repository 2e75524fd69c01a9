#include "races/leftovers.hpp"

#include <numeric>

#include "races/extras.hpp"

namespace viewsan::rt {
namespace {

constexpr AccessKind kPlainKinds[] = {AccessKind::write, AccessKind::read};

bool is_blank(const Leftovers& leftovers) {
  const auto* words = reinterpret_cast<const u64*>(leftovers.data());
  return std::reduce(words, words + leftovers.size(), u64{0}, std::bit_or()) == 0;
}

// Whether the records would all show beneath the cells, one of which the thread has made just now.
bool fit_beneath(Cells cells, Granules granule, const Spill& spill, Time now) {
  const auto is_new = [&](Cell cell) { return cell.is_record() && cell.time() == now; };
  if (!is_new(cells.write) && !is_new(cells.read)) return false;
  for (const Spill::Entry& entry : spill.entries()) {
    if ((entry.granules & granule) == 0) continue;
    Cell& taken = writes(entry.kind()) ? cells.write : cells.read;
    if ((taken.bytes() & entry.bytes) != 0) return false;
    taken = taken.with(entry.bytes);
  }
  return true;
}

}  // namespace

[[gnu::flatten]] void Leftover::pile_up(Cell record, Bytes taken) {
  record = record.without(taken);
  const Bytes kept = bytes() & ~(record.bytes() | taken);
  if (kept == 0) {
    PilePool::give_back(pile_number());
    bits_ = record.bits() ^ kAllBytes;
    return;
  }
  if (is_pile()) {
    pile().keep_only(kept);
  } else {
    const Cell single = as_cell().with_only(kept);
    bits_ = u64{PilePool::take()} << 32 | contract::kSiteMask;
    pile().clear();
    pile().add(single);
  }
  pile().add(record);
  bits_ = (bits_ & ~u64{kAllBytes}) | kept | record.bytes();
}

u32 Annex::take_leftovers() { return LeftoverPool::take(); }

bool Annex::has_any(Granules granules) const {
  for (; granules != 0; granules &= granules - 1) {
    const Address offset = std::countr_zero(granules) * kGranuleSize;
    for (const AccessKind kind : kPlainKinds) {
      if (!peek(kind, offset).is_blank()) return true;
    }
  }
  return false;
}

void Annex::drain(const Cells* cells, Granules granules, Spill* spill) {
  for (const AccessKind kind : kPlainKinds) {
    if (!has(kind)) continue;
    Leftovers& leftovers = LeftoverPool::at(side(kind).number);
    bool has_drained = false;
    for (Granules left = granules; left != 0; left &= left - 1) {
      const int granule = std::countr_zero(left);
      if (leftovers[granule].is_blank()) continue;
      has_drained = true;
      leftovers[granule].drain(cells[granule].of(kind), [&](Cell record) {
        if (spill != nullptr) spill->add(record.record(kind), left & -left);
      });
    }
    if (has_drained && is_blank(leftovers)) {
      LeftoverPool::give_back(std::exchange(side(kind).number, 0));
    }
  }
}

void Annex::refill(const Cells* cells, Granules granules, Extras& extras,
                   const ThreadViews& views) {
  constexpr Size kLongestSpill = 2 * kGranulesPerLine;
  Spill& spill = extras.spill;
  if (spill.entries().size() > kLongestSpill) return;
  granules &= spill.granules() & ~(extras.sheet_granules() | extras.sync_granules());
  for (const Spill::Entry& entry : spill.entries()) {
    if ((entry.granules & granules) == 0) continue;
    if (is_atomic(entry.kind()) || entry.site >= kCellSiteCount || !views.has_seen(entry.time())) {
      granules &= ~entry.granules;
    }
  }
  for (Granules left = granules; left != 0; left &= left - 1) {
    if (!fit_beneath(cells[std::countr_zero(left)], left & -left, spill, views.now())) {
      granules &= ~(left & -left);
    }
  }
  if (granules == 0) return;
  spill.review(AccessKind::write, 0, {granules, kAllBytes}, [&](const Spill::Entry& entry) {
    for (Granules left = entry.granules & granules; left != 0; left &= left - 1) {
      push(entry.kind(), std::countr_zero(left) * kGranuleSize,
           {entry.time(), entry.site, entry.bytes}, 0);
    }
    return granules;
  });
}

}  // namespace viewsan::rt
