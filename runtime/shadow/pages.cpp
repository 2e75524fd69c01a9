#include "shadow/pages.hpp"

#include "shadow/block.hpp"

namespace viewsan::rt {
namespace {

// A *stretch* is the memory whose cells fill one huge page.
constexpr Size kStretchSize = kHugePageSize / contract::kShadowScale;
constexpr Size kBlocksPerStretch = kStretchSize / kBlockSize;
constexpr Size kRegionsPerStretch = kStretchSize / kRegionSize;

// Threads update these without a lock. A lost update only shifts a guess.
struct Stretch {
  std::atomic<u16> expanded;
  std::atomic<bool> is_huge;
  std::array<std::atomic<u8>, kRegionsPerStretch> expansions;  // By region, up to `kDenseRegion`.
};

constexpr u8 kDenseRegion = 48;

constinit Stretch* stretches = nullptr;
constinit Range heap_arena;
// Each may split a mapping, and the kernel limits their number.
constinit std::atomic<int> promotions_left = 8192;

Stretch& stretch_at(Address address) { return stretches[folded(address) / kStretchSize]; }
std::atomic<u8>& expansions_at(Address address) {
  return stretch_at(address).expansions[address / kRegionSize % kRegionsPerStretch];
}

Range around(Address address, Size unit) {
  return Range::of(pointer_to(round_down(address, unit)), unit);
}
Range cells_of(Range range) {
  return Range::of(cells_at(range.begin), range.size() * contract::kShadowScale);
}

// Whether the stretches that have huge pages have just come to be that share of the range.
bool has_just_filled(Range range, Size share) {
  Size huge = 0;
  for_each_piece(range, kStretchSize,
                 [&](Range part) { huge += stretch_at(part.begin).is_huge ? 1 : 0; });
  return huge * share == range.size() / kStretchSize;
}

void promote(Address address) {
  if (stretch_at(address).is_huge.exchange(true) || promotions_left <= 0) return;
  --promotions_left;
  use_huge_pages(cells_of(around(address, kStretchSize)));
  const Range memory = around(address, kHugePageSize);
  if (heap_arena.contains(memory.begin) && has_just_filled(memory, 1)) use_huge_pages(memory);
  const Range with_one_page_of_headers =
      around(address, kHugePageSize / sizeof(ShadowBlock) * kBlockSize);
  if (has_just_filled(with_one_page_of_headers, 2)) {
    use_huge_pages(Range::of(&ShadowBlock::at(with_one_page_of_headers.begin), kHugePageSize));
  }
}

// An inline test reads a page of cells before a check writes it. That makes two faults, and the
// second interrupts every other processor. So a dense region gets all its pages at once, and sooner
// if its neighbour was dense.
void count_in_region(Address address) {
  constexpr u8 kDenseBesideAnother = 8;
  const auto is_dense = [](Address each) {
    return expansions_at(each).load(std::memory_order_relaxed) == kDenseRegion;
  };
  if (is_dense(address)) return;
  u8 count = expansions_at(address).load(std::memory_order_relaxed) + 1;
  if (count == kDenseBesideAnother &&
      (is_dense(address - kRegionSize) || is_dense(address + kRegionSize))) {
    count = kDenseRegion;
  }
  expansions_at(address).store(count, std::memory_order_relaxed);
  if (count == kDenseRegion) populate(cells_of(around(address, kRegionSize)));
}

}  // namespace

void init_pages() {
  stretches = reserve_array<Stretch>(kFoldedSize / kStretchSize, "shadow memory");
}

void allow_huge_pages_in(Range arena) { heap_arena = arena; }

void note_expansion(Address block) {
  constexpr u16 kDense = kBlocksPerStretch / 4;
  constexpr u16 kDenseAfterFullOne = kBlocksPerStretch / 64;
  Stretch& stretch = stretch_at(block);
  const u16 count = stretch.expanded.load(std::memory_order_relaxed) + 1;
  stretch.expanded.store(count, std::memory_order_relaxed);
  if (stretch.is_huge.load(std::memory_order_relaxed)) return;
  if (count >= kDense ||
      (count == kDenseAfterFullOne && stretch_at(block - kStretchSize).expanded >= 3 * kDense)) {
    promote(block);
  }
  count_in_region(block);
}

void note_collapse(Address block) {
  std::atomic<u16>& expanded = stretch_at(block).expanded;
  expanded.store(std::max<u16>(expanded.load(std::memory_order_relaxed), 1) - 1,
                 std::memory_order_relaxed);
}

void discard_cells(Range regions) {
  for_each_piece(regions, kFoldedSize, [](Range part) { discard(cells_of(part)); });
  for_each_used_region(regions, [](Range region) {
    if (expansions_at(region.begin) != 0) expansions_at(region.begin) = 0;
  });
}

}  // namespace viewsan::rt
