#include "explore/schedule/execution.hpp"

#include <fmt/core.h>

#include <csignal>

#include "base/log.hpp"
#include "base/options.hpp"
#include "explore/schedule/impasse.hpp"
#include "report/quotes.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::explore {

Execution& execution() {
  static Execution instance;
  return instance;
}

void Execution::begin(Owner& owner, const Limits& limits, Record& record, Chooser& chooser) {
  owner_ = &owner;
  limits_ = limits;
  record_ = &record;
  scheduler.begin(record, chooser);
  scheduler.is_patient = limits.is_patient;
  memory.clear(options().model == ModelName::cosmo);
  heap.begin_execution();
  holdings.clear();
  sleepers.clear();
  final_view.clear();
  exit_stack = kEmptyStack;
  stored_ = 0;
  progress_ += std::exchange(skipped_, 0) + 1;
  fibers_.clear();
  live_.clear();
  current_ = &host_;
  host_.index = host_.count = 0;
  host_.thread = current_thread;
  host_.context.thread_pointer = thread_pointer();
  host_.native = pthread_self();
  host_.stack_limit = current_thread->machine_stack.begin;
  host_.signal_mask = kernel_signal_mask;
  just_left_ = nullptr;
}

void Execution::enrol(Fiber& fiber, Thread& thread) {
  if (live_.size() == kMostLiveThreads) {
    fatal(
        fmt::format("an exploration can have at most {} threads alive at once", kMostLiveThreads));
  }
  fiber.index = fibers_.size();
  fiber.count = fiber.passed_over = 0;
  fiber.thread = &thread;
  fiber.handle = thread.handle;
  fiber.id = thread.id;
  fiber.follows = record_->taken;
  fiber.has_read_stale = fiber.cancel_requested = false;
  fiber.signal_mask = current_->signal_mask;
  fiber.pending_signals = fiber.awaited_signals = 0;
  fiber.destructors.clear();
  fiber.loops.forget();
  fibers_.push_back(&fiber);
  live_.push_back(&fiber);
}

Fiber& Execution::add(Thread& thread) {
  if (stored_ == storage_.size()) storage_.emplace_back();
  enrol(storage_[stored_++], thread);
  return *fibers_.back();
}

void Execution::add_host() {
  enrol(host_, *host_.thread);
  scheduler_hook = this;
}

void Execution::prepare(Fiber& fiber, const Intent& intent, Origin origin) {
  fiber.intent = &intent;
  fiber.code_address = origin.code_address;
  fiber.stack = origin.code_address == 0 ? kEmptyStack : fiber.thread->calls.intern(origin);
  fiber.visits = &fiber.loops.at(fiber.stack, intent.object.begin);
  fiber.action = intent.action;
  fiber.object = intent.object;
  fiber.touch = intent.touch;
  fiber.rounds = fiber.visits->rounds;
  fiber.has_yielded = fiber.loops.has_yielded(*fiber.visits);
}

// An atomic operation takes its epoch when it is performed.
Step& Execution::take(const Intent& intent) {
  Fiber& self = *current_;
  const KeepErrno keep_errno;
  prepare(self, intent, intent.origin.code_address != 0 ? intent.origin : CallStack::last_call(0));
  if (intent.action != Action::stall) ++progress_;
  hand_over();
  if (intent.action < Action::load || intent.action > Action::fence) self.thread->views.advance();
  // They are held back until the section ends.
  for (u64 due; (due = self.pending_signals & ~self.signal_mask) != 0;) {
    self.pending_signals &= ~(due & -due);
    self.last_signal = std::countr_zero(due) + 1;
    kernel(SYS_tgkill, process_id(), kernel_thread_id(), self.last_signal);
  }
  return *self.last_step;
}

void Execution::hand_over() {
  if (record_->ending != Ending::unknown) end(record_->ending);
  if (record_->taken == limits_.steps || memory.is_full() || is_stuck_alone(*this)) {
    record_->bounds |= kStepBound;
    if (const std::optional<Finding> finding = find_livelock(*this)) report(*finding);
    end(Ending::cut);
  }
  Fiber* next = scheduler.decide(live_, *current_);
  if (next == nullptr) {
    report(describe_impasse(*this));
    end(Ending::cut);
  }
  if (next != current_) switch_to_fiber(*next);
}

// Only the running thread is inside a section. A leak scan reads a waiting thread's stack from here
// up, and its registers with it.
void Execution::switch_to_fiber(Fiber& next) {
  constexpr Size kRoomOfSwitch = 128;
  Fiber& self = *std::exchange(current_, &next);
  just_left_ = self.thread;
  if (self.thread != nullptr) {
    self.thread->machine_stack.begin = address_of(__builtin_frame_address(0)) - kRoomOfSwitch;
  }
  next.thread->busy.store(Thread::kInSection, std::memory_order_relaxed);
  arch::switch_context(self.context, next.context);
  resume();
}

void Execution::resume() {
  Fiber& self = *current_;
  if (just_left_ != nullptr) just_left_->busy.store(Thread::kIdle, std::memory_order_release);
  self.thread->machine_stack.begin = self.stack_limit;
  enter_section(*self.thread);
  if (std::exchange(kernel_signal_mask, self.signal_mask) != self.signal_mask) {
    kernel(SYS_rt_sigprocmask, SIG_SETMASK, &self.signal_mask, nullptr, sizeof(u64));
  }
}

void Execution::run_from_host() { hand_over(); }

void Execution::return_to_host() {
  switch_to_fiber(host_);
  __builtin_unreachable();
}

void Execution::leave() {
  current_->thread = nullptr;
  std::erase(live_, current_);
  if (scheduler.alone == current_) scheduler.alone = nullptr;
  if (live_.empty()) end(Ending::passed);
  hand_over();
  __builtin_unreachable();
}

// The steps that never came may still conflict with those that did.
void Execution::conclude(Ending ending) {
  if (record_->ending != Ending::unknown) return;
  record_->ending = ending;
  for (const Fiber* fiber : live_) {
    if (fiber == current_) continue;
    Step& step = record_->steps.add({});
    step.object = fiber->object;
    step.thread = fiber->index;
    step.action = fiber->action;
    step.touch = fiber->touch;
  }
}

void Execution::end(Ending ending) {
  conclude(ending);
  owner_->ended();
  __builtin_unreachable();
}

void Execution::found(const Finding& finding) {
  if (record_->ending != Ending::unknown) return;
  record_->kind = finding.kind;
  conclude(Ending::failed);
  owner_->failed(finding);
}

void Execution::halted() { end(Ending::cut); }

void Execution::exiting(int status) {
  if (status != 0 || !owner_->is_whole_program()) {
    Finding finding{.kind = Kind::crash, .subject = Subject::other};
    finding.headline = fmt::format("crash: exit with status {}", status);
    finding.notes = {fmt::format("{}{}.", kProgramNote, program_invocation_short_name)};
    const Origin call = CallStack::last_call(0);
    const bool is_known = exit_stack != kEmptyStack || call.code_address == 0;
    finding.steps = {describe_step("Exit", current_->id,
                                   is_known ? exit_stack : current_thread->calls.intern(call))};
    report(finding);
  }
  end(Ending::passed);
}

void Execution::sleep_at_exit(int milliseconds) {
  const Section section;
  const auto is_last = [&] { return live_.size() == 1; };
  const Nanoseconds length = milliseconds * kMillisecond;
  take({.action = Action::sleep,
        .is_ready = is_last,
        .deadline = scheduler.time.now() + length,
        .is_punctual = true,
        .value = length});
  take({.action = Action::exit});
}

}  // namespace viewsan::rt::explore
