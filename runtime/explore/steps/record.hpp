// What an execution leaves behind. It lies in shared memory, so it outlives a forked execution.
#pragma once

#include <span>
#include <string_view>

#include "explore/steps/step.hpp"
#include "report/finding.hpp"

namespace viewsan::rt::explore {

// A departure from the usual course, in which a thread runs for as long as it can and reads the
// newest stores. It is tied to a thread's own count of steps, so it keeps its meaning when others
// are taken away.
struct Deviation {
  ThreadIndex thread;
  u32 count;
  bool is_switch;  // Another thread goes first. Otherwise the step goes another way.
  u32 value;

  bool operator==(const Deviation&) const = default;
};

// A point at which an exhaustive search had a choice.
struct Branch {
  Ways options;
  Ways wanted;  // Those that are known to lead somewhere new.
  StepNumber step;
  ThreadIndex thread;
  Way taken;
};

enum class Ending : u8 {
  unknown,  // The process died or became another program.
  passed,
  failed,
  cut,      // At the limit of steps.
  gave_up,  // A thread computed for too long without a step.
};

template <class T>
class Log {
 public:
  void lay_out(Address& next, Size capacity) {
    items_ = pointer_to<T>(next);
    capacity_ = capacity;
    next += round_up(capacity * sizeof(T), kPageSize);
  }

  void clear() { size_ = 0; }
  bool is_full() const { return size_ == capacity_; }
  T& add(const T& item) { return items_[size_++] = item; }
  void assign(std::span<const T> items) {
    size_ = std::min(items.size(), capacity_);
    std::ranges::copy(items.first(size_), items_);
  }

  Size size() const { return size_; }
  T* begin() const { return items_; }
  T* end() const { return items_ + size_; }
  T& operator[](Size index) const { return items_[index]; }

 private:
  T* items_ = nullptr;
  Size size_ = 0;
  Size capacity_ = 0;
};

inline constexpr ThreadIndex kMostLiveThreads = 1000;

// A hash of an instruction's module and offset, which is the same in every process.
using Fingerprint = u32;
inline constexpr Size kMostRacingSites = 256;

struct Verdict {
  Ending ending = Ending::unknown;
  Kind kind = Kind::crash;
  u64 identity = 0;  // Tells the failure from others.
  Bounds bounds = 0;
  u32 step_limit = 0;
  StepNumber taken = 0;   // Any further steps are those that blocked threads were about to take.
  bool repeats = false;   // It is no different from another execution of the search.
  bool diverged = false;  // It left the course that it had taken before.
  bool stalled = false;   // The watchdog had to step in.
  bool symbolized = false;
  bool has_company = false;              // It started a thread or a timer.
  bool skipped_function = false;         // It passed over a call of `viewsan::explore`.
  bool is_shrunk = false;                // It failed in such a call, which has done the shrinking.
  const char* outside_source = nullptr;  // A function that it called for a value we cannot repeat.
};

struct Record : Verdict {
  Log<Step> steps;
  Log<Deviation> deviations;
  Log<Branch> branches;
  Log<Fingerprint> racing_sites;  // Those that it was the first to find.
  Log<char> token;
  Log<char> text;  // The report of a forked execution.
  Log<char> json;

  static Record& create(u32 step_limit);
  void destroy();
  void clear();

  Step& step(StepNumber number) const { return steps[number - 1]; }
  // Tells apart executions that took different steps.
  u32 checksum() const;

 private:
  Size mapped_size_ = 0;
};

// A sentence, without its full stop.
std::string likely_cause_of_divergence(const Record& record);

inline std::string_view text_of(const Log<char>& log) { return {log.begin(), log.size()}; }

}  // namespace viewsan::rt::explore
