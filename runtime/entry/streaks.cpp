// The calls that the pass emits for an access that creeps through memory. The first miss is checked
// at once. Those that follow without a gap are checked together, a block at a time.
#include "checks/streaks.hpp"

#include "shadow/dispatch.hpp"

namespace viewsan::rt {
namespace {

using contract::Streak;

bool touches(Range access, const Streak& streak) {
  return access.begin <= streak.end && streak.begin <= access.end;
}

// The bytes of its block that a streak may come to cover, going the way it has come. It holds back
// no access that is out of bounds, which must be reported before it is made.
Range room_for(Range access, bool descends) {
  const Address base = round_down(access.begin, kBlockSize);
  const Address forbidden = first_forbidden({access.begin, base + kBlockSize});
  Range room{access.begin, forbidden != 0 ? forbidden : base + kBlockSize};
  while (descends && room.begin > base &&
         first_forbidden({round_down(room.begin - 1, kGranuleSize), room.begin}) == 0) {
    room.begin = round_down(room.begin - 1, kGranuleSize);
  }
  return room;
}

template <AccessKind Kind>
VIEWSAN_STAGE void start_anew(const void* pointer, Size size, Streak* streak) {
  const Range access = Range::of(pointer, size);
  const Section thread;
  if (!thread) return;
  if (streak->site != 0) close_streak(*thread, *streak, Kind);
  const Range room =
      touches(access, *streak) ? room_for(access, access.begin < streak->begin) : Range();
  const bool goes_on = access.end <= room.end;
  *streak = {access.begin, access.end, goes_on ? address_of(__builtin_return_address(0)) : 0,
             room.begin, room.end};
  if (goes_on) open_streak(*thread, *streak, Kind);
}

template <AccessKind Kind>
VIEWSAN_INLINE_STAGE void add_to_streak(const void* pointer, Size size, Streak* streak) {
  const Range access = Range::of(pointer, size);
  if (streak->site == 0 && !touches(access, *streak)) {
    streak->begin = access.begin;
    streak->end = access.end;
    return;
  }
  const Range both{std::min(access.begin, streak->begin), std::max(access.end, streak->end)};
  if (streak->site == 0 || !touches(access, *streak) || access.begin < streak->lowest ||
      access.end > streak->limit) [[unlikely]] {
    VIEWSAN_NEXT start_anew<Kind>(pointer, size, streak);
  }
  std::atomic_ref(streak->begin).store(both.begin, std::memory_order_relaxed);
  std::atomic_ref(streak->end).store(both.end, std::memory_order_relaxed);
}

template <AccessKind Kind>
VIEWSAN_STAGE void check_and_end(Streak* streak) {
  if (const Section thread; thread) close_streak(*thread, *streak, Kind);
  *streak = {};
}

}  // namespace
}  // namespace viewsan::rt

using namespace viewsan::rt;

#define VIEWSAN_STREAK_ENTRIES(kind)                                                  \
  void __viewsan_##kind##_in_streak(const void* pointer, Size size, Streak* streak) { \
    VIEWSAN_NEXT add_to_streak<AccessKind::kind>(pointer, size, streak);              \
  }                                                                                   \
  void __viewsan_end_##kind##_streak(Streak* streak) {                                \
    if (streak->site != 0) VIEWSAN_NEXT check_and_end<AccessKind::kind>(streak);      \
    *streak = {};                                                                     \
  }

VIEWSAN_STREAK_ENTRIES(read)
VIEWSAN_STREAK_ENTRIES(write)
