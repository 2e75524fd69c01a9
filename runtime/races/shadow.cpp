#include "races/shadow.hpp"

#include <fmt/core.h>

#include "base/log.hpp"
#include "races/clearance.hpp"
#include "races/constants.hpp"

std::uintptr_t __viewsan_shadow = 0;

namespace viewsan::rt {
namespace {

constexpr Size kFoldedSize = Size{1} << contract::kAddressBits;
constexpr unsigned kStateBits = 2;

constinit std::atomic<u8>* regions = nullptr;
constinit std::atomic<u8>* expansions = nullptr;  // In each region, up to `kDense`.

std::atomic<u8>& region_at(Address address) { return regions[address % kFoldedSize / kRegionSize]; }

u8 region_entry(Address address, RegionState state) {
  if (state == RegionState::unused) return 0;
  return address / kFoldedSize % 8 << kStateBits | static_cast<u8>(state);
}

// What a region says of an address that merely folds onto it is not about that address.
RegionState state_in(u8 entry, Address address) {
  const auto state = static_cast<RegionState>(entry % (1U << kStateBits));
  return entry == region_entry(address, state) ? state : RegionState::unused;
}

// An inline test reads a page of cells before a check writes it. That makes two faults, and the
// second interrupts every other processor. So a region that is densely used gets all its pages at
// once, and sooner if its neighbour was.
void count_expansion(Address address) {
  constexpr u8 kDense = 48;
  constexpr u8 kDenseBesideAnother = 8;
  const auto count_at = [](Address each) { return &expansions[each % kFoldedSize / kRegionSize]; };
  const auto is_dense = [&](Address each) {
    return count_at(each)->load(std::memory_order_relaxed) == kDense;
  };
  if (is_dense(address)) return;
  u8 count = count_at(address)->load(std::memory_order_relaxed) + 1;
  if (count == kDenseBesideAnother &&
      (is_dense(address - kRegionSize) || is_dense(address + kRegionSize))) {
    count = kDense;
  }
  count_at(address)->store(count, std::memory_order_relaxed);
  if (count != kDense) return;
  populate(
      Range::of(cells_at(round_down(address, kRegionSize)), kRegionSize * contract::kShadowScale));
}

[[noreturn]] void refuse_collision(Address address) {
  fatal(
      fmt::format("the memory at {:#x} lies a multiple of 16 TiB from other memory in use, and "
                  "the two cannot be told apart. Unless the program picks such addresses itself, "
                  "run it again for another layout",
                  address));
}

}  // namespace

constinit Address shadow_cells = 0;
constinit Line* shadow_lines = nullptr;

void init_shadow() {
  const auto reserve_aligned = [](Size size) {
    static_assert(2 * contract::kFarthestCell * contract::kShadowScale <= kHugePageSize);
    const Address start = reserve(size + (3 * kHugePageSize), "shadow memory");
    return round_up(start + kHugePageSize, kHugePageSize);
  };
  __viewsan_shadow = shadow_cells = reserve_aligned(kFoldedSize * contract::kShadowScale);
  shadow_lines = pointer_to<Line>(reserve_aligned(kFoldedSize / kLineSize * sizeof(Line)));
  choose_vector_code();
  Bias::init();
  ExtrasPool::init();
  SyncPool::init();
  LeftoverPool::init();
  PilePool::init();
  Readers::init();
  Clearances::init();
  Constants::init();
  expansions = reserve_array<std::atomic<u8>>(kFoldedSize / kRegionSize, "shadow memory");
  regions = reserve_array<std::atomic<u8>>(kFoldedSize / kRegionSize, "shadow memory");
}

void prefer_huge_pages_with_shadow(Range range) {
  prefer_huge_pages(range);
  prefer_huge_pages(Range::of(cells_at(range.begin), range.size() * contract::kShadowScale));
  prefer_huge_pages(Range::of(&line_at(range.begin), range.size() / kLineSize * sizeof(Line)));
}

RegionState region_state(Address address) { return state_in(region_at(address), address); }

RegionState exchange_region(Address address, RegionState state) {
  const u8 found = region_at(address).exchange(region_entry(address, state));
  if (found != 0 && state_in(found, address) == RegionState::unused) refuse_collision(address);
  return state_in(found, address);
}

void discard_cells(Range range) {
  const Address begin = round_up(range.begin, kRegionSize);
  const Address end = round_down(range.end, kRegionSize);
  if (range.size() < kDiscardThreshold || cells_at(end) < cells_at(begin)) return;
  discard({address_of(cells_at(begin)), address_of(cells_at(end))});
  for (Address region = begin; region < end; region += kRegionSize) {
    std::atomic<u8>& count = expansions[region % kFoldedSize / kRegionSize];
    if (count.load(std::memory_order_relaxed) != 0) count.store(0, std::memory_order_relaxed);
  }
}

void LockedLine::spread_whole(Line& line, Address base) {
  count_expansion(base);
  if (line.whole != Cells()) fill_cells(cells_at(base), kGranulesPerLine, line.whole);
  line.annex = Annex();
}

bool LockedLine::claim_region(Address address) {
  std::atomic<u8>& region = region_at(address);
  u8 found = region.load(std::memory_order_relaxed);
  if (found == 0 &&
      region.compare_exchange_strong(found, region_entry(address, RegionState::used))) {
    return true;
  }
  if (state_in(found, address) == RegionState::unused) refuse_collision(address);
  return state_in(found, address) == RegionState::used;
}

}  // namespace viewsan::rt
