// The execution that is running: its threads, its memory, and how it ends.
#pragma once

#include <deque>

#include "explore/hooks.hpp"
#include "explore/memory/weak_memory.hpp"
#include "explore/schedule/heap_plan.hpp"
#include "explore/schedule/racing_sites.hpp"
#include "explore/schedule/scheduler.hpp"
#include "explore/schedule/timers.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::explore {

struct Limits {
  u32 steps = kDefaultStepLimit;
  bool may_extend = false;  // To `kExtendedStepLimit`, unless it is stuck.
  // Other executions of the program are far shorter than the limit, so one that reaches it is
  // stuck.
  bool ends_soon = false;
  bool is_patient = true;  // See `Scheduler`.
  u32 hold_up_ms = kDefaultHoldUpMs;
  std::vector<Fingerprint> racing_sites{};
  // Whether a whole program's calls of `viewsan::explore` search, or pass at once.
  bool runs_functions = true;
};

// Who runs an execution, and takes over when it ends.
class Owner {
 public:
  virtual ~Owner() = default;
  // Called on the thread that found it. The execution goes on to its next step if this returns.
  virtual void failed(const Finding& finding) = 0;
  // Inside one process: the function has returned. Called on its thread, outside a section.
  virtual void body_ended() {}
  // Does not return.
  virtual void ended() = 0;
  // Whether the execution is the whole life of the process.
  virtual bool is_whole_program() const = 0;
};

// Locks and initialisers keep their state in the program's memory, which may outlive the execution.
struct Holding {
  Address address;
  LockType type;
  const Fiber* holder;
};

struct Sleeper {
  Address object;
  Fiber* fiber;
  u32 bits;
};

// Where a call that is checked for linearizability began or returned. It is no step.
struct CallMark {
  StepNumber after;
  ThreadId thread;
  StackId stack;
  const char* name;
  const detail::Call* call;  // Null once it has been freed.
  bool returns;
};

class Execution final : public SchedulerHook {
 public:
  // The calling thread becomes `host()`, which takes no part until it is added.
  void begin(Owner& owner, const Limits& limits, Record& record, Chooser& chooser);
  Fiber& add(Thread& thread);
  // Makes the host the execution's first thread.
  void add_host();
  // Runs the threads, and returns to the host when the owner calls `return_to_host`.
  void run_from_host();
  [[noreturn]] void return_to_host();

  // Waits, inside a section, until it is the calling thread's turn.
  Step& take(const Intent& intent);
  // Until a second thread starts there is nothing to choose. A loop that never ends still has to
  // show.
  bool can_skip_step() {
    return fibers_.size() == 1 && scheduler.alone == nullptr && ++skipped_ < kMostSkipped;
  }
  // For a thread that reads the clock, and for one that has set a timer.
  void tick();
  void timer_armed();
  // When the next of the kernel's timers is due.
  Nanoseconds next_ring() const { return has_ticker_ ? ticker_intent_.deadline : kNever; }
  // Changes whenever a thread gets somewhere.
  u64 progress() const { return progress_ + skipped_; }
  // For the thread that is about to be started, and for one that has just been switched to.
  void prepare(Fiber& fiber, const Intent& intent, Origin origin);
  void resume();
  // The calling thread has finished.
  [[noreturn]] void leave();

  void found(const Finding& finding) override;
  void raced(const Conflict& conflict, Address code_address) override;
  void note_call(const detail::Call& call, StackId stack, bool returns) override;
  void forget_calls() override;
  [[noreturn]] void halted() override;
  void exiting(int status) override;
  void sleep_at_exit(int milliseconds) override;
  void let_stragglers_run() override;
  Chunk supply(Thread& thread, const Request& request, Caller caller) override {
    return heap.supply(thread, request, caller);
  }
  void take_back(Thread& thread, Chunk chunk, Caller caller) override {
    heap.take_back(thread, chunk, caller);
  }
  void conclude(Ending ending);
  [[noreturn]] void end(Ending ending);

  Fiber& self() const { return *current_; }
  Fiber& host() { return host_; }
  Record& record() const { return *record_; }
  const Limits& limits() const { return limits_; }
  Owner& owner() const { return *owner_; }
  std::span<Fiber* const> fibers() const { return fibers_; }
  std::span<Fiber* const> live() const { return live_; }

  Scheduler scheduler;
  WeakMemory memory;
  HeapPlan heap;
  Timers timers;
  RacingSites racing_sites;
  std::vector<CallMark> calls;
  Time earlier_access;        // Of the latest race.
  std::vector<ThreadId> ids;  // The threads of all executions go by the same few numbers.
  std::vector<Holding> holdings;
  std::vector<Sleeper> sleepers;  // In the order in which they came.
  View final_view;                // Of all the threads that have finished.
  StackId exit_stack = kEmptyStack;
  u64 kernel_signal_mask = 0;
  bool has_outsiders = false;  // The process has threads that are not the execution's.

 private:
  static constexpr u64 kMostSkipped = 20'000'000;

  void check_length();
  void aim_ticker();
  std::span<Fiber* const> contestants();
  void hand_over();
  void raise_signals();
  void switch_to_fiber(Fiber& next);
  void enrol(Fiber& fiber, Thread& thread);

  Owner* owner_ = nullptr;
  Limits limits_;
  Record* record_ = nullptr;
  Fiber host_;
  std::deque<Fiber> storage_;
  Size stored_ = 0;
  u64 skipped_ = 0;
  u64 progress_ = 0;
  std::vector<Fiber*> fibers_;
  std::vector<Fiber*> live_;
  Fiber* current_ = nullptr;
  Thread* just_left_ = nullptr;
  // It contends like a thread that sleeps until the next timer is due, but has no code to run.
  Fiber ticker_;
  Intent ticker_intent_;
  bool has_ticker_ = false;
  std::vector<Fiber*> live_and_ticker_;
};

Execution& execution();

// While one exists, `execution()` is another, for a call of `viewsan::explore` by a program that is
// itself explored. The program's threads stand still meanwhile.
class InnerExecution {
 public:
  InnerExecution();
  InnerExecution(const InnerExecution&) = delete;
  ~InnerExecution();
};

}  // namespace viewsan::rt::explore
