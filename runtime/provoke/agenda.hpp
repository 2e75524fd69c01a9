// The board's pairs as one process sees them: by where they need a pause, and by how much they
// deserve one. Only `is_behind` and `may_list` can be called without the lock of the trials.
#pragma once

#include <deque>
#include <unordered_map>
#include <vector>

#include "provoke/budget.hpp"

namespace viewsan::rt::provoke {

struct Task {
  Entry& entry;
  u32 tries = 0;  // In this process.
  u64 rests_until_ms = 0;
};

struct Attempt {
  Task* task;
  u32 number;
  Move move;
  int priority;

  const Pair& pair() const { return task->entry.pair; }
  bool goes_before(const Attempt& other) const {
    return priority != other.priority ? priority > other.priority
                                      : pair().score > other.pair().score;
  }
};

class Agenda {
 public:
  explicit Agenda(Board& board) : board_(board) {}

  bool is_behind() const {
    return board_.entries().size() != known_.load(std::memory_order_relaxed);
  }
  void catch_up();

  // The key is that of a first site, or of a taking's stack.
  bool may_list(Key key) const {
    return listed_[key % listed_.size()].load(std::memory_order_relaxed);
  }
  std::span<Task* const> tasks_at(Key key) const;

  // Nothing for a pair that is settled, rests, or would need too long a pause.
  std::optional<Attempt> next_attempt(Task& task, u64 now_ms) const;
  Tier tier_of(int priority, u64 now_ms);

  // An attempt counts from its start, since the process may not live to see its end.
  void begin(const Attempt& attempt, u64 now_ms);
  void end(const Attempt& attempt, bool was_cheap, u64 now_ms);
  void take_back(const Attempt& attempt);

 private:
  bool is_open(const Entry& entry) const;
  void rank();

  Board& board_;
  std::atomic<Size> known_ = 0;
  std::array<std::atomic<bool>, 1U << 16> listed_{};
  std::deque<Task> tasks_;
  std::unordered_map<Key, std::vector<Task*>> tasks_by_key_;
  std::array<int, 2> least_priority_{};  // Of the first two tiers.
  bool is_ranked_ = false;
  u64 ranked_at_ms_ = 0;
};

}  // namespace viewsan::rt::provoke
