// The race rule, and what an access does to the two cells of a granule.
//
// This is FastTrack's rule with two departures: a record covers bytes rather than a variable, and
// atomic accesses are recorded too, since they race with plain ones.
#pragma once

#include "base/assert.hpp"
#include "model/thread_views.hpp"

namespace viewsan::rt {

constexpr bool conflict(AccessKind one, AccessKind other) {
  return (writes(one) || writes(other)) && !(is_atomic(one) && is_atomic(other));
}

// An access that has seen `earlier` takes its place when all that conflicts with `earlier`
// conflicts with it too: whoever has not seen the earlier one has not seen the later.
constexpr bool supersedes(AccessKind later, AccessKind earlier) {
  return (writes(later) || !writes(earlier)) && (!is_atomic(later) || is_atomic(earlier));
}

// Two accesses race when they conflict, share a byte, and the later has not seen the earlier.
inline bool races(const ThreadViews& views, AccessKind kind, Bytes bytes, const Record& earlier) {
  return conflict(kind, earlier.kind) && (bytes & earlier.bytes) != 0 &&
         !views.has_seen(earlier.time);
}

// Every access leaves the read cell at its own time, and is made only by a thread that has seen the
// one before. So the read cell vouches for every record of the granule, wherever it lies: by the
// rule above, no access races there if its thread has seen that cell.
VIEWSAN_INLINE bool has_seen_history(const ThreadViews& views, Cells cells) {
  return views.has_seen(cells.read);
}

struct Merged {
  Cell cell;
  Cell displaced;  // What is left of the old record, when the one cell cannot stand for both.
};

// Enters an access into the cell of its kind. `sites.mix` gives one site for two records of the
// same time, or none.
template <class Sites>
VIEWSAN_INLINE Merged merge(Cell old, Cell access, Sites& sites) {
  const Cell rest = old.less(access.bytes());
  if (rest.bytes() == 0 || !rest.has_site()) return {access, {}};
  if (!rest.has_time_of(access)) return {access, rest};
  if (rest.has_site_of(access)) return {access.with(rest.bytes()), {}};
  const Site mixed = sites.mix(rest, access);
  if (mixed == kNoSite) return {access, rest};
  return {access.with(rest.bytes()).with_site(mixed), {}};
}

struct Transition {
  Cells cells;
  Cells displaced;
};

// A plain access by a thread that `has_seen_history`.
template <AccessKind Kind, class Sites>
VIEWSAN_INLINE Transition step(Cells old, Cell access, Sites& sites) {
  static_assert(!is_atomic(Kind));
  VIEWSAN_ASSERT(access.has_site() && !old.read.is_escape());
  if (Kind == AccessKind::read) {
    const auto [read, displaced] = merge(old.real_read(), access, sites);
    const Bytes written = old.write.has_time_of(access) ? old.write.recorded() : 0;
    return {{old.write, read.with(written)}, {{}, displaced}};
  }
  const auto [write, displaced] = merge(old.write, access, sites);
  const Cell read = old.real_read().less(access.bytes());
  const bool is_left = read.bytes() != 0 && read.has_site();
  if (is_left && read.has_time_of(write))
    return {{write, read.with(write.bytes())}, {displaced, {}}};
  return {{write, write.with_site(kNoSite)}, {displaced, is_left ? read : Cell()}};
}

}  // namespace viewsan::rt
