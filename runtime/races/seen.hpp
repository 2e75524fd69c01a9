// Whether a thread has seen what cells hold, by the quickest means.
#pragma once

#include "races/cell.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {

VIEWSAN_INLINE bool has_seen_time_of(const Thread& thread, Cell cell) {
  return thread.own_cells.contains(cell.bits()) || thread.views.has_seen_as_usual(cell.time());
}

VIEWSAN_INLINE bool has_seen_record(const Thread& thread, Cell cell) {
  return !cell.is_record() || has_seen_time_of(thread, cell);
}

// Then it has seen the leftovers too. Whoever read all the bytes has seen the writes to them.
VIEWSAN_INLINE bool has_seen_records(const Thread& thread, Cells cells) {
  if (cells.read.is_record()) {
    if (!has_seen_time_of(thread, cells.read)) return false;
    if (cells.read.bytes() == kAllBytes) return true;
  }
  return has_seen_record(thread, cells.write);
}

// Likewise, but false also where that would take a look at the view.
VIEWSAN_INLINE bool has_seen_lately(const Thread& thread, const Cells& cells) {
  const auto is_known = [&](Cell cell) {
    if (thread.own_cells.contains(cell.bits())) [[likely]] {
      return true;
    }
    return !cell.is_record() || thread.views.has_seen_lately(cell.time());
  };
  return is_known(cells.read) && (is_known(opaque(&cells)->write) ||
                                  (cells.read.is_record() && cells.read.bytes() == kAllBytes));
}

}  // namespace viewsan::rt
