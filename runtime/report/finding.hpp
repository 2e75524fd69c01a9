// A finding as plain data. Text and JSON are renderings of this one value.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

enum class Kind : u8 {
  data_race,
  use_after_free,
  bad_free,
  leak,
  fd_misuse,
  lock_misuse,
  lock_order,
  deadlock,
  crash,
  permission,
  livelock,
  not_linearizable,
  signal_unsafe,
  out_of_bounds,
  use_after_scope,
};

inline constexpr Size kKindCount = static_cast<Size>(Kind::use_after_scope) + 1;

// An access to a location that does not exist.
constexpr bool is_bad_access(Kind kind) {
  return kind == Kind::use_after_free || kind == Kind::out_of_bounds ||
         kind == Kind::use_after_scope;
}

std::string_view name_of(Kind kind);

struct Frame {
  std::string function;
  std::string file;
  int line = 0;
  int column = 0;
  std::string module;
  Address offset = 0;
  std::string code{};  // The text of the line. See quotes.hpp.
};

// Innermost first, with a frame for each inlined call.
using Stack = std::vector<Frame>;

// The frames inside the innermost one that the user wrote.
std::span<const Frame> library_frames(const Stack& stack);
// The innermost frame that the user wrote, or failing that the innermost. Null for an empty stack.
const Frame* user_frame(const Stack& stack);

using ThreadId = u32;
inline constexpr ThreadId kMainThread = 0;

struct ThreadDescription {
  ThreadId id = kMainThread;
  std::string name;
  Stack started_at;
};

// One thing that one thread did.
struct Step {
  std::string action;
  ThreadDescription thread;
  Stack stack;
  bool callers_dropped = false;
};

struct HistoryEntry {
  enum class Type : u8 { initial_value, forgotten_writes, write };
  Type type = Type::write;
  ThreadId thread = kMainThread;
  Stack site;
  bool seen = true;  // By the thread of the finding's first step.
};

struct Hint {
  std::string observation;
  std::string advice;
};

// Something that a thread did on the way to a race.
struct LaneEvent {
  ThreadId thread = kMainThread;
  std::string action;
  Stack site{};
  std::string remark{};
  std::optional<Size> step{};  // Which of the finding's steps it is, for the two that race.
};

struct LaneEdge {
  // `view` is an order that is known to hold, though not by what means.
  enum class Type : u8 { start, lock, atomic, view, missing };
  Type type = Type::missing;
  Size from = 0;  // Two events, the first before the second.
  Size to = 0;
};

// Each thread's events are in the order in which it did them. Only edges order different threads'.
struct Lanes {
  std::vector<LaneEvent> events;
  std::vector<LaneEdge> edges;
};

// One step of an explored execution.
struct ScheduleStep {
  u64 number = 0;  // From 1. A gap stands for steps that were left out.
  ThreadId thread = kMainThread;
  std::string action;  // As in "load 'ready' (acquire) = 1".
  Stack site;
  u64 learns_from = 0;  // The step whose view this one acquired, if any.
  std::string remark;   // What was unusual: a stale read and the value it missed, a spurious wake.
};

struct Schedule {
  std::vector<ScheduleStep> steps;
  std::string token;
};

// One call in a history that was checked against a sequential model.
struct TimelineOperation {
  ThreadId thread = kMainThread;
  std::string text;  // As in "pop() -> 2".
  // Positions on one axis that all the operations share. A pending one has not returned.
  u64 called = 0;
  std::optional<u64> returned;
  std::optional<u64> rank;  // From 1: its place in the longest order that works.
  bool fits_nowhere = false;
};

// What a suppression's type selects, where the kind does not tell.
enum class Subject : u8 { memory, thread, lock, descriptor, other };

struct Finding {
  Kind kind = Kind::data_race;
  Subject subject = Subject::memory;
  std::string headline{};
  std::string global{};  // The variable, when the memory is one.
  std::vector<Step> steps{};
  Size sites = 1;  // How many of the first steps tell this finding from others.
  std::vector<HistoryEntry> history{};
  std::optional<Hint> hint{};
  Lanes lanes{};
  std::vector<std::string> notes{};
  std::vector<TimelineOperation> timeline{};
  std::optional<Schedule> schedule{};
};

}  // namespace viewsan::rt
