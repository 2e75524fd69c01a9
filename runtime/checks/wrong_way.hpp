// A heap block has to go back the way it came: `free` for `malloc`, `delete[]` for `new[]`, and
// with the size and the alignment that it was made with.
#pragma once

#include "checks/allocation.hpp"

namespace viewsan::rt {

VIEWSAN_INLINE bool is_wrong_way(Chunk chunk, const Disposal& disposal) {
  if (chunk.block->state.load(std::memory_order_relaxed) != BlockState::live) return false;
  const Way made = chunk.block->way;
  const bool differs = made.family != disposal.way.family ||
                       made.alignment_shift != disposal.way.alignment_shift ||
                       (disposal.size && *disposal.size != chunk.size());
  return differs && made.family != Family::unknown && disposal.way.family != Family::unknown;
}

[[gnu::cold]] void report_wrong_way(Thread& thread, Chunk chunk, const Disposal& disposal,
                                    Caller caller);

}  // namespace viewsan::rt
