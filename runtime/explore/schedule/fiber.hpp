// One thread of an execution, and the step that it wants to take.
#pragma once

#include <csignal>

#include "arch/context.hpp"
#include "explore/schedule/carriers.hpp"
#include "explore/schedule/loops.hpp"
#include "explore/steps/choice.hpp"
#include "explore/steps/virtual_time.hpp"
#include "threads/thread.hpp"

namespace viewsan::rt::explore {

// Refers to a function object that outlives it.
template <class Result, class... Arguments>
class Callback {
 public:
  Callback() = default;
  template <class Function>
  Callback(const Function& function)
      : function_(&function), call_([](const void* self, Arguments... arguments) -> Result {
          return (*static_cast<const Function*>(self))(arguments...);
        }) {}

  explicit operator bool() const { return call_ != nullptr; }
  Result operator()(Arguments... arguments) const { return call_(function_, arguments...); }

 private:
  const void* function_ = nullptr;
  Result (*call_)(const void*, Arguments...) = nullptr;
};

// What a step does for `Loops`, if it is done. One that times out yields.
enum class Effect : u8 {
  none,
  change,
  yield,
  stated_later,
};

// The callbacks may run on any thread of the execution.
struct Intent {
  Action action = Action::start;
  Range object{};
  Touch touch = 0;
  Effect effect = Effect::none;
  Origin origin{};            // By default the last call of instrumented code.
  Callback<bool> is_ready{};  // By default it always is.
  Callback<Ways, std::optional<StepNumber>> ways{};
  Nanoseconds deadline = kNever;
  bool is_punctual = false;  // It never times out, or exits, while other threads could run.
  bool may_be_spurious = false;
  bool is_cancellable = false;
  bool is_interruptible = false;  // A signal's handler ends the wait.
  u64 value = 0;
};

class Fiber final : public Contender {
 public:
  Ways ways(std::optional<StepNumber> after = {}) override;

  // Of the wait that it is in. `Result::timed_out` stands for one that goes on.
  Result prospect = Result::done;
  bool may_time_out = false;

  arch::Context context;
  Carrier* carrier = nullptr;  // Null for a real thread, and once it is given back.
  pthread_t native = 0;
  Thread* thread = nullptr;  // Null once it has finished, and for the ticker.
  std::shared_ptr<ThreadHandle> handle;
  ThreadId id = kMainThread;
  Address stack_limit = 0;

  void* (*body)(void*) = nullptr;
  void* argument = nullptr;
  std::vector<std::pair<void (*)(void*), void*>> destructors;

  const Intent* intent = nullptr;
  Address code_address = 0;
  StackId stack = kEmptyStack;
  Visits* visits = nullptr;
  Step* last_step = nullptr;
  StepNumber follows = 0;  // The step that started, woke or ended it.
  u32 passed_over = 0;
  bool is_woken = false;
  bool has_read_stale = false;

  bool cancel_requested = false;
  u64 signal_mask = 0;
  u64 pending_signals = 0;
  u64 awaited_signals = 0;
  int last_signal = 0;
  std::vector<siginfo_t> timer_signals;  // What comes with some of those that are pending.

  Loops loops;
};

}  // namespace viewsan::rt::explore
