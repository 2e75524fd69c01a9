// The calls that the pass emits for an access that creeps through memory. The first miss is checked
// at once. Those that follow without a gap are checked together, a line at a time.
#include "entry/steps.hpp"

namespace viewsan::rt {
namespace {

using contract::Streak;

template <AccessKind Kind>
[[gnu::noinline, gnu::flatten]] void check_piece(Range piece, Address code_address) {
  check_unless_harmless<Kind>(piece, code_address);
}

template <AccessKind Kind>
VIEWSAN_STEP void check_and_end(Streak* streak) {
  const Streak ended = std::exchange(*streak, {});
  Range range{ended.begin, ended.end};
  // A write's history goes on only if all that it replaces is alike, and the first miss has made
  // its granule differ.
  if (const Address head = round_up(range.begin, kGranuleSize);
      writes(Kind) && range.begin < head && head < range.end) {
    check_piece<Kind>({std::exchange(range.begin, head), head}, ended.site);
  }
  check_piece<Kind>(range, ended.site);
}

template <AccessKind Kind>
VIEWSAN_INLINE void add_to_streak(Range access, Streak& streak, Address code_address) {
  const bool touches = access.begin <= streak.end && streak.begin <= access.end;
  if (streak.site != 0) {
    const Range both{std::min(access.begin, streak.begin), std::max(access.end, streak.end)};
    if (touches && is_in_one_line(both)) [[likely]] {
      streak.begin = both.begin;
      streak.end = both.end;
      return;
    }
    check_and_end<Kind>(&streak);
  }
  streak = {access.begin, access.end, touches ? code_address : 0};
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_STREAK_ENTRIES(kind)                                                            \
  void __viewsan_##kind##_in_streak(const void* pointer, Size size, Streak* streak) {           \
    add_to_streak<AccessKind::kind>(Range::of(pointer, size), *streak, VIEWSAN_RETURN_ADDRESS); \
  }                                                                                             \
  void __viewsan_end_##kind##_streak(Streak* streak) {                                          \
    if (streak->site != 0) VIEWSAN_NEXT check_and_end<AccessKind::kind>(streak);                \
    *streak = {};                                                                               \
  }

VIEWSAN_STREAK_ENTRIES(read)
VIEWSAN_STREAK_ENTRIES(write)
