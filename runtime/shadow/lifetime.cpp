#include "shadow/lifetime.hpp"

#include "shadow/check.hpp"
#include "shadow/pages.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {
namespace {

using Form = ShadowBlock::Form;

// Keeps the headers of a region from being given back while its pages are mapped anew.
constinit Lock unmapping_lock;

bool is_in_use(Address address) {
  const ShadowBlock& block = ShadowBlock::at(address);
  return block.form.load(std::memory_order_acquire) != Form::unused;
}

// Ends the histories of a range, a block at a time. With `views` it checks them against a write.
class Erasure {
 public:
  Erasure(const ThreadViews* views, Faults& faults) : views_(views), faults_(faults) {}

  // A block that is erased whole gets the form `after`.
  VIEWSAN_INLINE void erase(Range piece, Form after) {
    LockedBlock block(piece.begin);
    const bool is_whole = piece.size() == kBlockSize;
    const Form form = block.use();
    if (!is_whole && form != Form::expanded) [[unlikely]] {
      const bool is_done = after == Form::freed ? form == Form::freed
                                                : form == Form::uniform && block->whole == Cells();
      if (is_done) return;
      block.expand();
    }
    // Before the search for records, so that an access without the lock is either found or refused.
    if (!is_whole && after == Form::freed) block->set_allowed(piece, false);
    if (block.form() != Form::freed && !try_erase_seen(block, piece)) erase_in_full(block, piece);
    if (is_whole) {
      if (block->extras != nullptr) drop_extras(block);
      block.collapse(after);
    } else if (after != Form::freed) {
      block->set_allowed(piece, true);
    }
  }

 private:
  bool may_go(Cells cells) const {
    return views_ == nullptr ? !cells.read.is_escape() : has_seen_history(*views_, cells);
  }

  // The usual case: whole granules, whose cells vouch for records that lie in per-byte cells at
  // most.
  VIEWSAN_INLINE bool try_erase_seen(LockedBlock& block, Range piece) {
    if (block->extras != nullptr) return false;
    if (block.form() == Form::uniform) return may_go(block->whole);
    const std::span cells(cells_at(piece.begin), cells_at(piece.end - 1) + 1);
    Cells checked;
    bool has_records = false;
    for (const Cells each : cells) {
      if (each == checked) continue;
      if (!may_go(each)) return false;
      checked = each;
      has_records = true;
    }
    if (!has_records) return true;
    if ((piece.begin | piece.end) % kGranuleSize != 0) return false;
    for (Cells& each : cells) store_cells(each, {});
    for (ByteCells& each : block->per_byte) each.erase({granules_of(piece), kAllBytes});
    return true;
  }

  [[gnu::noinline]] void erase_in_full(LockedBlock& block, Range piece) {
    for_each_variable(block, granules_of(piece), [&](SyncVariable& variable) {
      const Range bytes = variable.key.load().piece();
      if (!(bytes & piece).empty())
        end_variable(block, variable, (bytes & piece) == bytes ? views_ : nullptr);
    });
    for_each_patch(piece, [&](Patch patch) {
      LockedHistory history(block, patch.granules, timeline());
      if (views_ != nullptr)
        find_races_with_write(*views_, history, block.base(), patch.bytes, faults_);
      history.erase(patch.bytes);
    });
    const Extras* extras = block->extras;
    if (extras != nullptr && extras->read_sets.empty() && extras->overflow.empty())
      drop_extras(block);
  }

  [[gnu::noinline]] static void drop_extras(LockedBlock& block) {
    VIEWSAN_ASSERT(block->extras->overflow.empty());
    for (const u16 number : block->extras->read_sets) ReadSet::numbered(number).leave(block.base());
    delete std::exchange(block->extras, nullptr);
  }

  const ThreadViews* views_;
  Faults& faults_;
};

// Leaves the blocks of part of a region unused, or their bytes allowed where it covers only some.
void erase_blocks_in_use(Erasure& erasure, Range part) {
  if (!Region::at(part.begin).state(part.begin).has_blocks) return;
  for_each_piece(part, kBlockSize, [&](Range piece) {
    if (is_in_use(piece.begin)) erasure.erase(piece, Form::unused);
  });
}

void vacate_region(Erasure& erasure, Range whole, bool is_freed) {
  Region& region = Region::at(whole.begin);
  erase_blocks_in_use(erasure, whole);
  region.set_freed(whole.begin, is_freed);
  if (region.vacate(whole.begin).has_blocks) region.disown(whole.begin);
}

u16 page_bits(Range part) {
  const Size first = part.begin % kRegionSize / kPageSize;
  const Size count =
      (round_up(part.end, kPageSize) - round_down(part.begin, kPageSize)) / kPageSize;
  return ((1U << count) - 1) << first;
}

void reset_part_of_region(Erasure& erasure, Range part) {
  if (!Region::at(part.begin).state(part.begin).is_freed) return erase_blocks_in_use(erasure, part);
  for_each_piece(part, kBlockSize, [&](Range piece) { erasure.erase(piece, Form::uniform); });
}

[[gnu::noinline]] void reset_in_full(Range range) {
  Faults none;
  Erasure erasure(nullptr, none);
  for_each_used_region(range, [&](Range part) {
    if (std::atomic<u16>& unmapped = Region::at(part.begin).unmapped_pages(); unmapped != 0) {
      const std::lock_guard guard(unmapping_lock);
      unmapped &= ~page_bits(part);
    }
    part.size() == kRegionSize ? vacate_region(erasure, part, false)
                               : reset_part_of_region(erasure, part);
  });
}

void discard_headers(Range regions) {
  for_each_piece(regions, kFoldedSize, [](Range part) {
    discard(
        Range::of(&ShadowBlock::at(part.begin), part.size() / kBlockSize * sizeof(ShadowBlock)));
  });
}

[[gnu::noinline]] void free_blocks(Erasure& erasure, Range range) {
  for_each_piece(range, kRegionSize, [&](Range part) {
    if (part.size() == kRegionSize) return vacate_region(erasure, part, true);
    for_each_piece(part, kBlockSize, [&](Range piece) { erasure.erase(piece, Form::freed); });
  });
  if (range.size() >= kDiscardThreshold) {
    const Range regions{round_up(range.begin, kRegionSize), round_down(range.end, kRegionSize)};
    discard_cells(regions);
    discard_headers(regions);
  }
}

// Most objects are small, and end in the hands of a thread that has seen all their history. Nobody
// gets to a granule without the lock unless it has a summary.
VIEWSAN_INLINE bool try_free_seen(Thread& thread, Range piece) {
  if ((piece.begin | piece.end) % kGranuleSize != 0 || piece.size() == kBlockSize) return false;
  const LockedBlock block(piece.begin);
  if (block.form() != Form::expanded || block->extras != nullptr) return false;
  Cells* const cells = cells_at(piece.begin);
  const Size count = piece.size() / kGranuleSize;
#pragma nounroll
  for (Size index = 0; index < count; ++index) {
    if (!has_seen_history(thread.views, cells[index])) return false;
  }
#pragma nounroll
  for (Size index = 0; index < count; ++index) {
    block->allowed[granule_index(piece.begin) + index].store(0, std::memory_order_relaxed);
    store_cells(cells[index], {});
  }
  for (ByteCells& each : block->per_byte) each.erase({granules_of(piece), kAllBytes});
  return true;
}

[[gnu::noinline]] Faults free_in_full(Thread& thread, Range range) {
  Faults faults;
  Erasure erasure(&thread.views, faults);
  free_blocks(erasure, range);
  return faults;
}

void move_block(Address from, Address to) {
  LockedBlock source(std::min(from, to));
  LockedBlock other(std::max(from, to));
  LockedBlock& old = from < to ? source : other;
  LockedBlock& fresh = from < to ? other : source;
  if (old.form() == Form::freed) return;
  old.expand();
  fresh.expand();
  if (old->extras != nullptr) {
    for (const u16 number : std::exchange(old->extras->read_sets, {})) {
      ReadSet::LockedPart(ReadSet::numbered(number), from)
          .move_to(old->extras->overflow, timeline());
      ReadSet::numbered(number).leave(from);
    }
  }
  for_each_variable(old, kAllGranules, [&](SyncVariable& variable) {
    LockedVariable(variable)->key = variable.key.load().moved_by(to - from);
  });
  std::swap(old->extras, fresh->extras);
  std::swap(old->per_byte, fresh->per_byte);
  std::swap(old->variables, fresh->variables);
  fresh->has_wide_variable = old->has_wide_variable;
  for (Size granule = 0; granule < kGranulesPerBlock; ++granule) {
    fresh->allowed[granule] = old->allowed[granule].load();
    store_cells(fresh.cells()[granule], old.cells()[granule]);
    store_cells(old.cells()[granule], {});
  }
}

}  // namespace

// Most new blocks were freed before, so they have no history and nobody else has business there.
void reset_range(Range range) {
  const auto try_allow = [](Range piece) {
    return ShadowBlock::at(piece.begin).try_allow_again(piece);
  };
  if (range.empty()) return;
  if (const Range head = first_piece(range); head.size() < kBlockSize && try_allow(head))
      [[likely]] {
    if (head.end == range.end) return;
    range.begin = head.end;
  }
  const Range tail{std::max(range.begin, round_down(range.end, kBlockSize)), range.end};
  if (!tail.empty() && try_allow(tail)) range.end = tail.begin;
  if (!range.empty()) reset_in_full(range);
}

void forbid_range(Range range) {
  Faults none;
  Erasure erasure(nullptr, none);
  free_blocks(erasure, range);
}

void allow_range(Range range) {
  for (Address byte = first_forbidden(range); byte != 0; byte = first_forbidden(range)) {
    const Range piece = first_piece({byte, range.end});
    LockedBlock block(byte);
    if (block.use() == Form::freed && piece.size() == kBlockSize) {
      block.collapse(Form::uniform);
    } else {
      block.expand();
      block->set_allowed(piece, true);
    }
    range.begin = piece.end;
  }
}

Faults free_range(Thread& thread, Range range) {
  if (is_piece(range) && try_free_seen(thread, range)) [[likely]] {
    return {};
  }
  return free_in_full(thread, range);
}

Faults unmap_range(Thread& thread, Range pages) {
  Faults faults;
  Erasure erasure(&thread.views, faults);
  for_each_used_region(pages, [&](Range part) {
    Region& region = Region::at(part.begin);
    const Range whole = Range::of(pointer_to(round_down(part.begin, kRegionSize)), kRegionSize);
    reset_part_of_region(erasure, part);
    const std::lock_guard guard(unmapping_lock);
    region.unmapped_pages() |= page_bits(part);
    if (region.unmapped_pages() != page_bits(whole)) return;
    region.unmapped_pages() = 0;
    discard_cells(whole);
    vacate_region(erasure, whole, false);
    discard_headers(whole);
  });
  return faults;
}

void move_range(Range pages, Address to) {
  for_each_used_region(pages, [&](Range part) {
    for_each_piece(part, kBlockSize, [&](Range piece) {
      if (!is_in_use(piece.begin)) return;
      const Address target = to + (piece.begin - pages.begin);
      Region::at(piece.begin).share();
      Region::at(target).share();
      move_block(piece.begin, target);
    });
  });
}

}  // namespace viewsan::rt
