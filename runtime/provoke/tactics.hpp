// Where a thread is paused for a pair, and for how long. No record is ever lost, so the two
// accesses need not meet: it is enough that the earlier one's thread releases nothing until the
// later is made.
#pragma once

#include "provoke/board.hpp"

namespace viewsan::rt::provoke {

enum class Tactic : u8 {
  // These keep the order, and take the synchronisation out from between.
  at_next_call,  // That synchronises. One pause then serves all the accesses before it.
  at_once,       // For when that call takes a lock that is not seen to be one.
  // These turn the order round. Once the second access is made, its thread is paused in turn.
  before_access,
  before_taking,
  // Each thread of a cycle waits before its inner lock, until all have come.
  before_inner_lock,
};

struct Move {
  Tactic tactic;
  u32 length_ms;
};

// A pause may have to outlast work that the paused thread would have done, so later ones are
// longer.
inline constexpr u32 kLongestGuessMs = 250;

inline Move move_for(const Pair& pair, u32 gap_ms, u32 attempt, bool deserves_time) {
  using enum Tactic;
  using Round = std::array<Tactic, 4>;
  constexpr Round kRace{at_next_call, at_once, before_taking, at_next_call};
  constexpr Round kLockedRace{before_taking, at_next_call, before_taking, at_once};
  constexpr Round kFree{before_access, at_next_call, before_taking, before_access};
  constexpr Round kLockedFree{before_taking, before_access, before_taking, at_next_call};
  constexpr std::array<u32, 4> kStretch{1, 4, 4, 16};
  constexpr u32 kSlackMs = 8;

  const Round& round = pair.hazard == Hazard::free ? (pair.is_locked ? kLockedFree : kFree)
                                                   : (pair.is_locked ? kLockedRace : kRace);
  Tactic tactic = pair.hazard == Hazard::deadlock ? before_inner_lock : round[attempt % 4];
  // An atomic access may be a release itself, or a call on a lock.
  if (pair.is_atomic) tactic = before_taking;
  if (tactic == before_taking && pair.takings[0] == 0) tactic = before_access;
  const u64 stretch = kStretch[attempt % 4] * (deserves_time ? 4 : 1);
  const u32 enough = gap_ms + (gap_ms / 2) + kSlackMs;
  return {tactic,
          std::max(enough, static_cast<u32>(std::min<u64>(enough * stretch, kLongestGuessMs)))};
}

}  // namespace viewsan::rt::provoke
