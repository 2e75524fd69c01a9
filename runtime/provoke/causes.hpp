// The recent pauses, and which of them brought a finding about. It needs a lock.
#pragma once

#include <deque>
#include <memory>

#include "provoke/agenda.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt::provoke {

// An attempt, and the stack of the access or the taking at which it came up.
struct Reason {
  Attempt attempt;
  StackId stack;
};

struct Pause {
  ThreadId thread;
  Time time;
  std::vector<Reason> reasons;  // The likeliest is first.
  bool is_of_second = false;    // It follows the second access of a pair that has turned.
  bool has_turned = false;      // What it waited for came first.
  bool is_over = false;
  u64 length_ms = 0;
  u64 ended_ms = 0;
};

// Names the pauses in the finding's notes. It runs the symbolizer.
void add_notes(Finding& finding, std::span<const Pause> pauses, bool are_causes);

class Causes {
 public:
  std::shared_ptr<Pause> add(Pause pause);

  // `thread` has just made a faulty access. `others` made those that it races with, and `settled`
  // are the pairs that this shows to be real.
  void note_fault(const Thread& thread, std::span<const ThreadId> others,
                  std::vector<Entry*> settled);

  // The pauses that caused the calling thread's finding. Confirms the pairs that it shows.
  std::vector<Pause> confirm(const Thread& thread, const Finding& finding);
  // For a finding with no known cause, which may all the same be the late result of a pause.
  std::vector<Pause> latest() const;

 private:
  struct Fault {
    std::vector<Pause> pauses;
    std::vector<Entry*> settled;
  };

  bool has_just_resumed(const Pause& pause, const Thread& thread) const;

  std::deque<std::shared_ptr<Pause>> recent_;
  std::unordered_map<const Thread*, Fault> faults_;  // The last of each.
};

}  // namespace viewsan::rt::provoke
