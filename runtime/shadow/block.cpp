#include "shadow/block.hpp"

#include "base/vectors.hpp"
#include "shadow/pages.hpp"
#include "shadow/sites.hpp"
#include "shadow/variable.hpp"

std::uintptr_t __viewsan_shadow = 0;

namespace viewsan::rt {

constinit Address shadow_cells = 0;

void init_shadow() {
  const auto reserve_aligned = [](Size size) {
    static_assert(2 * contract::kFarthestCell * contract::kShadowScale <= kHugePageSize);
    const Address start = reserve(size + (3 * kHugePageSize), "shadow memory");
    return round_up(start + kHugePageSize, kHugePageSize);
  };
  __viewsan_shadow = shadow_cells = reserve_aligned(kFoldedSize * contract::kShadowScale);
  ShadowBlock::all =
      pointer_to<ShadowBlock>(reserve_aligned(kFoldedSize / kBlockSize * sizeof(ShadowBlock)));
  choose_vector_code();
  Region::init();
  init_pages();
  ByteCells::init();
  VariablePool::init();
  Constants::init();
  sites.init();
}

Address first_forbidden(Range range) {
  for (Range rest = range; !rest.empty(); rest.begin = first_piece(rest).end) {
    if (ShadowBlock::at(rest.begin).form != ShadowBlock::Form::expanded &&
        allowed_at(rest.begin) == kAllBytes)
      continue;
    Address found = 0;
    all_granules(first_piece(rest), [&](Address granule, Bytes bytes) {
      const Bytes forbidden = bytes & ~allowed_at(granule);
      if (forbidden != 0) found = granule + std::countr_zero(forbidden);
      return forbidden == 0;
    });
    if (found != 0) return found;
  }
  return 0;
}

void wait_and_lock(ShadowBlock& block) {
  for (Backoff backoff; block.is_locked.exchange(true);) {
    while (block.is_locked.load(std::memory_order_relaxed)) backoff.wait();
  }
}

Hold LockedBlock::take_over_and_hold(Address address) {
  VIEWSAN_ASSERT(current_thread->busy == Thread::kInSection);
  for (Region& region = Region::at(address);;) {
    region.take_over();
    const Hold hold = try_hold(*current_thread, region, ShadowBlock::at(address));
    if (hold != Hold::none) return hold;
  }
}

void LockedBlock::begin_use(ShadowBlock& block, Address base) {
  Region& region = Region::at(base);
  // The C library maps memory too, and no wrapper hears of that.
  if (region.unmapped_pages() != 0)
    region.unmapped_pages() &= ~(1U << base % kRegionSize / kPageSize);
  block.form.store(region.note_block_in_use(base).is_freed ? Form::freed : Form::uniform,
                   std::memory_order_relaxed);
}

void LockedBlock::spread(ShadowBlock& block, Address base) {
  const bool is_freed = block.form.load(std::memory_order_relaxed) == Form::freed;
  note_expansion(base);
  if (const Cells whole = std::exchange(block.whole, {}); whole != Cells()) {
    for (Cells& cells : std::span(cells_at(base), kGranulesPerBlock)) store_cells(cells, whole);
  }
  block.per_byte = {};
  if (!is_freed) std::memset(static_cast<void*>(&block.allowed), kAllBytes, sizeof block.allowed);
  block.form.store(Form::expanded, std::memory_order_release);
}

void LockedBlock::collapse(Form form) {
  VIEWSAN_ASSERT(form != Form::expanded && block_.variables == 0 && block_.extras == nullptr);
  VIEWSAN_ASSERT(this->form() != Form::expanded ||
                 (block_.per_byte[0].granules() | block_.per_byte[1].granules()) == 0);
  if (this->form() == Form::expanded) note_collapse(base_);
  std::memset(static_cast<void*>(&block_.allowed), 0, sizeof block_.allowed);
  block_.whole = {};
  block_.has_wide_variable = false;
  block_.form.store(form, std::memory_order_relaxed);
}

}  // namespace viewsan::rt
