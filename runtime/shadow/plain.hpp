// Plain accesses: telling repeats, the step on a granule whose history the thread has seen, and
// ranges of any size.
#pragma once

#include "shadow/check.hpp"
#include "shadow/constants.hpp"
#include "shadow/sites.hpp"

namespace viewsan::rt {

// These two are the inline tests. They take no lock and no section.
template <AccessKind Kind>
VIEWSAN_INLINE bool hits_cell(Address address, Bytes bytes) {
  return load_cell(cells_at(address)->of(Kind)).hits(__viewsan_thread.tag, bytes);
}
VIEWSAN_INLINE bool hits_filter(Address address, Bytes bytes) {
  const contract::ThreadState& state = __viewsan_thread;
  return ReadSet::filter_has(state.filter[address / kBlockSize & state.filter_mask], address, bytes,
                             state.tag);
}

// Whether the running thread has made this access, to a range that is not empty, since its last
// release.
template <AccessKind Kind>
VIEWSAN_INLINE bool is_repeat(Range range) {
  return all_granules(range, [](Address granule, Bytes bytes) {
    return hits_cell<Kind>(granule, bytes) || (!writes(Kind) && hits_filter(granule, bytes));
  });
}

template <AccessKind Kind>
[[gnu::noinline, clang::preserve_most]] void put_beneath(ShadowBlock& block, Cell displaced,
                                                         unsigned granule, Bytes covered) {
  block.byte_cells(Kind).put(granule, displaced, covered);
}

// For a thread that holds the block. Returns false, having done nothing, when the access needs
// `check_patch`.
template <AccessKind Kind>
VIEWSAN_INLINE bool try_step(const ThreadViews& views, ShadowBlock& block, Cells& shadow,
                             unsigned granule, Cell access, Cell& previous) {
  const Cells old{load_cell(shadow.write), load_cell(shadow.read)};
  if (!has_seen_history(views, old) || !block.allows(granule, access.bytes())) [[unlikely]] {
    return false;
  }
  const Transition next = step<Kind>(old, access, sites);
  if (writes(Kind)) {
    previous = previous_write(block, granule, old.write, access.bytes());
    store_cell(shadow.write, next.cells.write);
  }
  store_cell(shadow.read, next.cells.read);
  if (!next.displaced.is_empty()) put_beneath<Kind>(block, next.displaced, granule, access.bytes());
  return true;
}

// For a thread in a section. It costs little for each block that the range covers whole.
template <AccessKind Kind>
Faults access_range(Thread& thread, Range range, Origin origin);

}  // namespace viewsan::rt
