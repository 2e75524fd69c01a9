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

// For a thread that holds the block. Returns false, having done nothing, when the access needs
// `check_patch`. Bytes that the read cell covers may be touched, so most steps leave the header
// alone.
template <AccessKind Kind>
VIEWSAN_INLINE bool try_step(const ThreadViews& views, Address address, Cell access,
                             Cell& previous) {
  Cells& shadow = *cells_at(address);
  const Cell read = load_cell(shadow.read);
  const bool is_covered = !read.is_empty() && (access.bytes() & ~read.bytes()) == 0;
  if (!has_seen_history(views, {{}, read}) ||
      !(is_covered || ShadowBlock::at(address).allows(granule_index(address), access.bytes())))
      [[unlikely]] {
    return false;
  }
  const Cells old{load_cell(shadow.write), read};
  const Transition next = step<Kind>(old, access, sites);
  store_cell(shadow.read, next.cells.read);
  if (writes(Kind)) {
    store_cell(shadow.write, next.cells.write);
    previous =
        previous_write(ShadowBlock::at(address), granule_index(address), old.write, access.bytes());
  }
  ShadowBlock::at(address).put_beneath(granule_index(address), next.displaced, next.cells);
  return true;
}

// What the granules of a write had before, if they all had the same.
class PreviousWrites {
 public:
  VIEWSAN_INLINE void add(Cell previous) {
    common_ = !std::exchange(has_any_, true) || common_ == previous ? previous : kUnknownCell;
  }
  Cell common() const { return common_; }

 private:
  Cell common_;
  bool has_any_ = false;
};

// For a thread in a section. It costs little for each block that the range covers whole.
template <AccessKind Kind>
Faults access_range(Thread& thread, Range range, Origin origin);

}  // namespace viewsan::rt
