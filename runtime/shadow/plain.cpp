#include "shadow/plain.hpp"

#include "base/vectors.hpp"
#include "report/provoke_hook.hpp"
#include "shadow/aliases.hpp"

namespace viewsan::rt {
namespace {

// Below this many granules, a call of vector code costs more than it saves.
constexpr Size kFewestForVectors = 6;

Pair pair_of(Cells cells) { return {cells.write.bits(), cells.read.bits()}; }

// One access, a block at a time.
template <AccessKind Kind>
class RangeCheck {
 public:
  RangeCheck(Thread& thread, Site site, Faults& faults)
      : access_{thread, Kind, thread.views.now(), site},
        views_(thread.views),
        stamp_(access_.time, access_.fits_cell() ? site : kNoSite, kAllBytes),
        faults_(faults) {}

  VIEWSAN_INLINE void enter(Range piece) {
    if (piece.size() == kBlockSize && try_uniform(piece.begin)) return;
    if (!writes(Kind) && try_read_side_by_side(piece)) return;
    LockedBlock block(piece.begin);
    block.expand();
    for_each_patch(piece, [&](Patch patch) {
      if (access_.fits_cell()) patch.granules = step_through(block, patch);
      if (patch.granules != 0) check_in_full(block, patch);
    });
  }

  bool has_entered() const { return has_entered_; }
  Cell previous() const { return previous_.common(); }

 private:
  using Form = ShadowBlock::Form;

  VIEWSAN_INLINE bool try_uniform(Address address) {
    const ShadowBlock& unlocked = ShadowBlock::at(address);
    if (unlocked.form.load(std::memory_order_acquire) == Form::expanded) return false;
    if (load_cell(unlocked.whole.of(Kind), std::memory_order_acquire).hits(tag(), kAllBytes) &&
        unlocked.form.load(std::memory_order_relaxed) == Form::uniform) {
      return true;
    }
    LockedBlock block(address);
    if (block.use() != Form::uniform || !access_.fits_cell()) return false;
    const Cells old = block->whole;
    if (has_seen_history(views_, old)) [[likely]] {
      store_cells(block->whole, step<Kind>(old, stamp_, sites).cells);
    } else if (!try_check_uniform(access_, block)) {
      return false;
    }
    note(old.write);
    return true;
  }

  VIEWSAN_INLINE bool try_read_side_by_side(Range piece) {
    const ReadSet* set = ReadSet::find(access_.thread, AccessKind::read);
    if (set == nullptr || !load_cell(cells_at(piece.begin)->read).is_escape() ||
        !access_.fits_cell()) {
      return false;
    }
    if (all_granules(piece, [&](Address granule, Bytes bytes) {
          return set->is_repeat(granule, bytes, tag());
        })) {
      return true;
    }
    has_entered_ = true;
    return try_add_to_read_set(access_.thread, piece, stamp_);
  }

  // Returns the granules that need the full check. Neighbours with the same cells take the same
  // step.
  VIEWSAN_INLINE Granules step_through(LockedBlock& block, Patch patch) {
    Cells* const cells = block.cells();
    const Cell access = stamp_.with_only(patch.bytes);
    const unsigned end = std::bit_width(patch.granules);
    Granules left = 0;
    for (unsigned granule = std::countr_zero(patch.granules); granule < end; ++granule) {
      const Cells old = cells[granule];
      if (old.of(Kind).hits(tag(), patch.bytes)) continue;
      Cell previous;
      if (!try_step<Kind>(views_, block.base() + (granule * kGranuleSize), access, previous)) {
        left |= granule_bit(granule);
        continue;
      }
      note(previous);
      if (end - granule > kFewestForVectors && cells[granule + 1] == old) {
        granule += repeat_step(block, granule, end, old);
      }
    }
    return left;
  }

  // Only a patch of whole granules has more than one, and a step on those displaces nothing.
  [[gnu::noinline]] static Size repeat_step(LockedBlock& block, unsigned done, unsigned end,
                                            Cells old) {
    auto* const next = reinterpret_cast<Pair*>(block.cells() + done + 1);
    const Size count =
        vector_code.count_matching(next, end - done - 1, pair_of(old), {~u64{0}, ~u64{0}});
    const Address first = block.base() + ((done + 1) * kGranuleSize);
    if (old.write.recorded() != kAllBytes &&
        !block->allows({first, first + (count * kGranuleSize)}))
      return 0;
    vector_code.fill(next, count, pair_of(block.cells()[done]));
    return count;
  }

  [[gnu::noinline]] void check_in_full(LockedBlock& block, Patch patch) {
    if (writes(Kind)) {
      for_each_bit(patch.granules, [&](unsigned granule) {
        note(previous_write_in_full(block, granule, patch.bytes, views_.timeline()));
      });
    }
    has_entered_ = true;
    check_patch(access_, block, patch, faults_);
  }

  VIEWSAN_INLINE void note(Cell previous) {
    if (writes(Kind)) previous_.add(previous);
    has_entered_ = true;
  }
  u64 tag() const { return stamp_.tag(); }

  const Access access_;
  const ThreadViews& views_;
  Cell stamp_;
  Faults& faults_;
  bool has_entered_ = false;
  PreviousWrites previous_;
};

template <AccessKind Kind>
[[gnu::noinline]] Faults check_and_log(Thread& thread, Range range, Origin origin) {
  thread.log_context(origin.depth);
  Faults faults;
  const Site site = sites.of(origin.code_address);
  RangeCheck<Kind> check(thread, site, faults);
  for (Address next = range.begin; next < range.end;) {
    const Range part = Aliases::resolve({next, range.end});
    for_each_piece(part, kBlockSize, [&](Range piece) { check.enter(piece); });
    next += part.size();
  }
  if (check.has_entered()) {
    thread.trace.append_event(static_cast<EventType>(Kind), Aliases::resolve(range.begin),
                              std::min<Size>(range.size(), ~u32{0}), site, origin.depth,
                              check.previous().bits());
  }
  if (!thread.gate.admits(thread.trace)) thread.review_gate();
  return faults;
}

template <AccessKind Kind>
[[gnu::noinline]] Faults access_provoked(Thread& thread, Range range, Origin origin) {
  const bool pauses_after = provoke_hook->accessing(thread, range, Kind, origin);
  Faults faults = check_and_log<Kind>(thread, range, origin);
  if (pauses_after) provoke_hook->accessed(thread);
  return faults;
}

}  // namespace

template <AccessKind Kind>
Faults access_range(Thread& thread, Range range, Origin origin) {
  if (provoke_hook != nullptr) [[unlikely]] {
    return access_provoked<Kind>(thread, range, origin);
  }
  return check_and_log<Kind>(thread, range, origin);
}

template Faults access_range<AccessKind::read>(Thread&, Range, Origin);
template Faults access_range<AccessKind::write>(Thread&, Range, Origin);

}  // namespace viewsan::rt
