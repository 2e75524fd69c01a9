#include "checks/meetings.hpp"

#include <map>
#include <set>

#include "base/lock.hpp"
#include "report/frames.hpp"
#include "report/reporter.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt {
namespace {

using Meeting = std::tuple<u8, Kind, StackId, u32>;

// The races of a meeting that may yet differ in whether they are suppressed. A suppressed race may
// recur millions of times, so after the first few only ever rarer ones are looked at.
class Recurrences {
 public:
  bool admit(const Conflict& conflict) {
    if (bytes_.size() < kMostBytes && bytes_.insert(conflict.byte).second) return true;
    if (std::exchange(last_, {conflict.byte, conflict.earlier.time}) ==
        std::pair(conflict.byte, conflict.earlier.time)) {
      return false;
    }
    ++count_;
    return count_ <= kFirstFew || std::has_single_bit(count_);
  }

 private:
  static constexpr Size kMostBytes = 64;
  static constexpr u64 kFirstFew = 16;

  std::set<Address> bytes_;
  std::pair<Address, Time> last_;
  u64 count_ = 0;
};

struct Meetings {
  std::set<Meeting> met;
  std::map<Meeting, Recurrences> open;
};

constinit Lock meetings_lock;

Meetings& meetings() {
  static Meetings instance;
  return instance;
}

Meeting meeting_of(StackId stack, const Conflict& conflict) {
  return {fork_depth, Kind::data_race, stack, conflict.earlier.site};
}

// What all the races of its meeting have in common.
Finding common_part(const Finding& race) {
  Finding common{.steps = {race.steps[0], race.steps[1]}, .sites = 2};
  Stack& earlier = common.steps[1].stack;
  const auto site = std::ranges::find_if_not(earlier, is_callee);
  earlier.erase(std::find_if(site, earlier.end(),
                             [&](const Frame& frame) {
                               return frame.offset != site->offset || frame.module != site->module;
                             }),
                earlier.end());
  return common;
}

}  // namespace

bool is_first_meeting(Kind kind, StackId stack, u32 other_site) {
  const std::lock_guard guard(meetings_lock);
  return meetings().met.emplace(fork_depth, kind, stack, other_site).second;
}

void forget_meetings() {
  const std::lock_guard guard(meetings_lock);
  meetings() = {};
}

bool is_worth_describing(StackId stack, const Conflict& conflict) {
  const Meeting meeting = meeting_of(stack, conflict);
  const std::lock_guard guard(meetings_lock);
  if (meetings().met.insert(meeting).second) return true;
  const auto open = meetings().open.find(meeting);
  return open != meetings().open.end() && open->second.admit(conflict);
}

void note_race(StackId stack, const Conflict& conflict, const Finding& race) {
  const bool stays_open = suppressions().cover(race) && !suppressions().cover(common_part(race));
  const Meeting meeting = meeting_of(stack, conflict);
  const std::lock_guard guard(meetings_lock);
  if (!stays_open) {
    meetings().open.erase(meeting);
  } else if (const auto [entry, is_new] = meetings().open.try_emplace(meeting); is_new) {
    entry->second.admit(conflict);
  }
}

}  // namespace viewsan::rt
