#include "explore/schedule/execution.hpp"

#include <fmt/core.h>

#include <csignal>
#include <set>
#include <viewsan/linearizability/bridge.hpp>

#include "base/log.hpp"
#include "base/options.hpp"
#include "explore/prebuilt_call.hpp"
#include "explore/schedule/impasse.hpp"
#include "report/capture.hpp"
#include "report/quotes.hpp"
#include "report/reporter.hpp"
#include "shadow/faults.hpp"
#include "shadow/sites.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::explore {
namespace {

constinit Execution* inner_execution = nullptr;

// Where the threads of a livelock happen to be says little.
u64 identity_of(const Finding& finding) {
  std::set<std::string> places;
  for (Size i = 0; i < std::min(finding.sites, finding.steps.size()); ++i) {
    if (finding.kind != Kind::livelock) places.insert(place_of(finding.steps[i].stack, {}));
  }
  std::string text(name_of(finding.kind));
  for (const std::string& place : places) text += '\n' + place;
  return std::hash<std::string>()(text) | 1;
}

}  // namespace

Execution& execution() {
  static Execution outer;
  return inner_execution != nullptr ? *inner_execution : outer;
}

InnerExecution::InnerExecution() {
  static Execution inner;
  inner_execution = &inner;
  scheduler_hook = nullptr;
}

InnerExecution::~InnerExecution() {
  inner_execution = nullptr;
  scheduler_hook = &execution();
}

void Execution::begin(Owner& owner, const Limits& limits, Record& record, Chooser& chooser) {
  owner_ = &owner;
  limits_ = limits;
  record_ = &record;
  record.step_limit = limits.steps;
  scheduler.begin(record, chooser, limits.hold_up_ms * kMillisecond);
  scheduler.is_patient = limits.is_patient;
  memory.clear(options().model == ModelName::cosmo, scheduler.time);
  heap.begin_execution();
  timers.disarm_all();
  has_ticker_ = false;
  racing_sites.adopt(limits.racing_sites);
  calls.clear();
  earlier_access = {};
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
  fiber.timer_signals.clear();
  fiber.destructors.clear();
  fiber.loops.forget();
  fibers_.push_back(&fiber);
  live_.push_back(&fiber);
  record_->has_company = fibers_.size() > 1;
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
  // The call may last until the thread's next atomic operation.
  const bool follows_prebuilt_call = prebuilt_visit.has_happened();
  if (follows_prebuilt_call) memory.note_prebuilt_call(*self.thread);
  hand_over();
  if (follows_prebuilt_call) memory.settle();
  if (is_atomic(intent.action)) prebuilt_visit.note_atomic_step();
  if (intent.action < Action::load || intent.action > Action::fence) self.thread->views.advance();
  raise_signals();
  return *self.last_step;
}

// They are held back until the section ends.
void Execution::raise_signals() {
  Fiber& self = *current_;
  for (u64 due; (due = self.pending_signals & ~self.signal_mask) != 0;) {
    raise_pending(self, self.last_signal = std::countr_zero(due) + 1);
  }
}

void Execution::tick() {
  scheduler.tick(contestants());
  if (has_ticker_) timers.ring(scheduler.time.now(), live_);
  raise_signals();
}

void Execution::timer_armed() {
  if (!std::exchange(has_ticker_, true)) {
    ticker_.index = fibers_.size();
    ticker_.count = ticker_.passed_over = 0;
    fibers_.push_back(&ticker_);
    record_->has_company = true;
  }
  ticker_.loops.forget();
  timers.ring(scheduler.time.now(), live_);
  aim_ticker();
  raise_signals();
}

void Execution::aim_ticker() {
  static constexpr auto kIsNeverReady = [] { return false; };
  const Timer* timer = timers.next(live_);
  ticker_intent_ = {.action = Action::timer,
                    .touch = kEverything,
                    .is_ready = kIsNeverReady,
                    .deadline = timer == nullptr ? kNever : timer->setting.due,
                    .value = timer == nullptr ? kMainThread : timer->setting.owner};
  prepare(ticker_, ticker_intent_, {});
}

std::span<Fiber* const> Execution::contestants() {
  if (!has_ticker_) return live_;
  aim_ticker();
  live_and_ticker_ = live_;
  live_and_ticker_.insert(
      std::ranges::upper_bound(live_and_ticker_, ticker_.index, {}, &Fiber::index), &ticker_);
  return live_and_ticker_;
}

void Execution::check_length() {
  const bool is_at_limit = record_->taken == record_->step_limit;
  if (!is_at_limit && !memory.is_full() && !is_stuck_alone(*this)) return;
  const std::optional<Finding> finding = find_livelock(*this);
  if (!finding && is_at_limit && std::exchange(limits_.may_extend, false)) {
    record_->step_limit = kExtendedStepLimit;
    return;
  }
  record_->bounds |= kStepBound;
  if (finding) report(*finding);
  end(Ending::cut);
}

void Execution::hand_over() {
  if (has_ticker_) timers.note_that_thread_ran();
  Fiber* next = current_;
  do {
    if (record_->ending != Ending::unknown) end(record_->ending);
    check_length();
    next = scheduler.decide(contestants(), *next);
    if (next == nullptr) {
      report(describe_impasse(*this));
      end(Ending::cut);
    }
    if (!has_ticker_) break;
    if (next == &ticker_) ++progress_;
    timers.ring(scheduler.time.now(), live_);
  } while (next == &ticker_);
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
  if (self.carrier != nullptr) self.carrier->show(self.thread != nullptr ? &self.context : nullptr);
  if (next.carrier != nullptr) next.carrier->show(&host_.context);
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
  if (owner_->is_whole_program() && give_to_captures(finding, finding.headline)) return;
  record_->kind = finding.kind;
  record_->identity = identity_of(finding);
  record_->is_shrunk = finding.schedule.has_value();
  conclude(Ending::failed);
  owner_->failed(finding);
}

void Execution::raced(const Conflict& conflict, Address code_address) {
  earlier_access = conflict.earlier.time;
  racing_sites.note(code_address, *record_);
  racing_sites.note(sites.code_address(conflict.earlier.site), *record_);
}

void Execution::note_call(const detail::Call& call, StackId stack, bool returns) {
  calls.push_back({record_->taken, current_->id, stack, call.name, &call, returns});
}

void Execution::forget_calls() {
  for (CallMark& each : calls) each.call = nullptr;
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
  take({.action = Action::exit, .is_punctual = true});
}

// The exiting thread is held up, for no longer than any thread may be.
void Execution::let_stragglers_run() {
  constexpr int kMostWakeUps = 4;
  const Section section;
  if (!section || live_.size() == 1) return;
  VirtualTime& time = scheduler.time;
  const Nanoseconds end = time.now() + (options().exit_wait_ms * kMillisecond);
  for (int wake_ups = 0;; ++wake_ups) {
    take({.action = Action::exit, .is_punctual = true});
    Nanoseconds last = time.now();
    for (const Fiber* fiber : live_) {
      const Nanoseconds deadline = fiber == current_ ? kNever : fiber->intent->deadline;
      if (deadline > last && deadline <= end && time.can_hurry_to(deadline)) last = deadline;
    }
    if (last == time.now() || wake_ups == kMostWakeUps) return;
    time.hurry_to(last);
  }
}

}  // namespace viewsan::rt::explore
