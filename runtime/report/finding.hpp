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
};

std::string_view name_of(Kind kind);

struct Frame {
  std::string function;
  std::string file;
  int line = 0;
  int column = 0;
  std::string module;
  Address offset = 0;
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
  std::vector<std::string> notes{};
};

}  // namespace viewsan::rt
