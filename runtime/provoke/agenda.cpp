#include "provoke/agenda.hpp"

#include <climits>
#include <functional>

#include "provoke/keys.hpp"

namespace viewsan::rt::provoke {
namespace {

constexpr Size kFewPairs = 16;
constexpr u8 kLikelyScore = 4;

// Each failure lets pairs that looked less likely go first.
int priority_of(const Entry& entry) {
  constexpr u32 kCountedAttempts = 1U << 20;
  return entry.pair.score -
         (2 * static_cast<int>(std::min(entry.attempts.load(), kCountedAttempts)));
}

}  // namespace

// An entry that is still blank is left to later processes.
void Agenda::catch_up() {
  const std::span<Entry> entries = board_.entries();
  for (Entry& entry : entries.subspan(known_)) {
    if (entry.state == Entry::State::blank) continue;
    Task& task = tasks_.emplace_back(Task{entry});
    const auto list = [&](Key key) {
      if (key == 0) return;
      tasks_by_key_[key].push_back(&task);
      listed_[key % listed_.size()] = true;
    };
    if (entry.pair.hazard != Hazard::deadlock) list(entry.pair.first.key());
    std::ranges::for_each(entry.pair.takings, list);
    is_ranked_ = false;
  }
  known_ = entries.size();
}

std::span<Task* const> Agenda::tasks_at(Key key) const {
  const auto found = tasks_by_key_.find(key);
  return found == tasks_by_key_.end() ? std::span<Task* const>() : found->second;
}

bool Agenda::is_open(const Entry& entry) const {
  return entry.state == Entry::State::open && entry.gap_ms < board_.longest_pause_ms;
}

std::optional<Attempt> Agenda::next_attempt(Task& task, u64 now_ms) const {
  const Entry& entry = task.entry;
  if (now_ms < task.rests_until_ms || !is_open(entry)) return std::nullopt;
  const u32 number = entry.attempts;
  const bool deserves_time = tasks_.size() <= kFewPairs || entry.pair.score >= kLikelyScore;
  Move move = move_for(entry.pair, entry.gap_ms, number, deserves_time);
  move.length_ms = std::min(move.length_ms, board_.longest_pause_ms);
  return Attempt{&task, number, move, priority_of(entry)};
}

// The pairs of other executables mostly never come up here, and must not take the first places.
void Agenda::rank() {
  constexpr std::array<Size, 2> kPlaces{8, 64};
  std::vector<int> priorities;
  for (const Task& task : tasks_) {
    if (task.entry.pair.program == program_key() && is_open(task.entry)) {
      priorities.push_back(priority_of(task.entry));
    }
  }
  std::ranges::sort(priorities, std::greater());
  for (Size tier = 0; tier < kPlaces.size(); ++tier) {
    least_priority_[tier] =
        priorities.size() < kPlaces[tier] ? INT_MIN : priorities[kPlaces[tier] - 1];
  }
  if (!priorities.empty()) least_priority_[0] = std::max(least_priority_[0], priorities[0] - 1);
}

Tier Agenda::tier_of(int priority, u64 now_ms) {
  constexpr Size kRankedPerMs = 500;
  if (!is_ranked_ && now_ms - ranked_at_ms_ >= tasks_.size() / kRankedPerMs) {
    rank();
    is_ranked_ = true;
    ranked_at_ms_ = now_ms;
  }
  if (priority >= least_priority_[0]) return Tier::first;
  return priority >= least_priority_[1] ? Tier::second : Tier::last;
}

void Agenda::begin(const Attempt& attempt, u64 now_ms) {
  ++attempt.task->entry.attempts;
  ++attempt.task->tries;
  attempt.task->rests_until_ms = now_ms + attempt.move.length_ms;
  is_ranked_ = false;
}

// Tries are spread over the run, since the other thread may be active in only a part of it.
void Agenda::end(const Attempt& attempt, bool was_cheap, u64 now_ms) {
  constexpr u32 kQuickTries = 4;
  constexpr u32 kMostDoublings = 12;
  constexpr u64 kFirstRestMs = 20;
  Task& task = *attempt.task;
  task.rests_until_ms = now_ms;
  if (was_cheap && task.tries < kQuickTries) return;
  task.rests_until_ms += kFirstRestMs << std::min(task.tries, kMostDoublings);
}

void Agenda::take_back(const Attempt& attempt) {
  if (u32 begun = attempt.number + 1; attempt.task->entry.state == Entry::State::open) {
    attempt.task->entry.attempts.compare_exchange_strong(begun, attempt.number);
  }
  --attempt.task->tries;
  attempt.task->rests_until_ms = 0;
  is_ranked_ = false;
}

}  // namespace viewsan::rt::provoke
