#include "races/leftovers.hpp"

#include "races/extras.hpp"

namespace viewsan::rt {
namespace {

constexpr AccessKind kPlainKinds[] = {AccessKind::write, AccessKind::read};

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

[[gnu::flatten]] void Leftover::pile_up(Cell record) {
  const Bytes kept = bytes() & ~record.bytes();
  if (kept == 0) {
    PilePool::give_back(pile_number());
    *this = Leftover(record);
    return;
  }
  if (!is_pile()) {
    const Cell single = as_cell().with_only(kept);
    bits_ = u64{PilePool::take()} << 32 | contract::kSiteMask;
    pile().add(single);
  }
  pile().add(record);
  bits_ = (bits_ & ~u64{kAllBytes}) | kept | record.bytes();
}

VIEWSAN_INLINE void Annex::Side::remove(Granules ended) {
  if ((granules & ended) == 0) return;
  granules &= ~ended;
  if (granules == 0) LeftoverPool::give_back(number);
}

VIEWSAN_INLINE void Annex::Side::strip(unsigned granule, Bytes gone) {
  const Granules only = Granules{1} << granule;
  if ((granules & only) == 0) return;
  if ((gone == kAllBytes && may_have_piles == 0) || !at(granule).strip(gone)) remove(only);
}

void Annex::push(AccessKind kind, unsigned granule, Cell record, Bytes taken) {
  Side& mine = side(kind);
  record = record.less(taken);
  // When the two accesses share the granule between them, what lay beneath need not be fetched.
  const bool replaces_all = (record.bytes() | taken) == kAllBytes && mine.may_have_piles == 0;
  if (!replaces_all && (mine.granules >> granule & 1) != 0 && mine.at(granule).strip(taken)) {
    mine.at(granule).push(record);
    mine.may_have_piles |= mine.at(granule).is_pile() ? 1 : 0;
    return;
  }
  if (mine.granules == 0) mine = {.number = LeftoverPool::take()};
  mine.granules |= Granules{1} << granule;
  mine.at(granule) = Leftover(record);
}

u64 Annex::overwrite(unsigned granule, Cell top, Bytes bytes) {
  Cell previous = top;
  if ((writes_.granules >> granule & 1) != 0 && (bytes & ~top.bytes()) != 0) {
    const Leftover beneath = writes_.at(granule);
    if ((bytes & ~top.bytes() & beneath.bytes()) != 0) previous = kUnknownCell;
    if ((bytes & top.bytes()) == 0) previous = beneath.as_cell();
    writes_.strip(granule, bytes);
  }
  reads_.strip(granule, bytes);
  return previous.bits();
}

void Annex::drop(Granules granules) {
  for (Side* each : {&writes_, &reads_}) {
    const Granules piles = each->may_have_piles != 0 ? granules & each->granules : 0;
    for (Granules left = piles; left != 0; left &= left - 1) {
      each->at(std::countr_zero(left)).strip(kAllBytes);
    }
    each->remove(granules);
  }
}

void Annex::drain(const Cells* cells, Granules granules, Spill& spill) {
  for (const AccessKind kind : kPlainKinds) {
    for (Granules left = granules & side(kind).granules; left != 0; left &= left - 1) {
      const int granule = std::countr_zero(left);
      side(kind).at(granule).drain(cells[granule].of(kind), [&](Cell record) {
        spill.add(record.record(kind), left & -left);
      });
    }
    side(kind).remove(granules);
  }
}

void Annex::refill(const Cells* cells, Granules granules, Extras& extras,
                   const ThreadViews& views) {
  constexpr Size kLongestSpill = 2 * kGranulesPerLine;
  Spill& spill = extras.spill;
  if (spill.entries().size() > kLongestSpill) return;
  granules &= spill.granules() & ~(extras.readers.granules() | extras.sync_granules());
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
      push(entry.kind(), std::countr_zero(left), {entry.time(), entry.site, entry.bytes}, 0);
    }
    return granules;
  });
}

}  // namespace viewsan::rt
