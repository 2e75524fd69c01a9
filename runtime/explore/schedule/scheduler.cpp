#include "explore/schedule/scheduler.hpp"

#include <sys/wait.h>

#include <csignal>

#include "base/kernel.hpp"
#include "threads/section.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u32 kMostPassedOver = 10'000;
// Spinning threads get this many steps before a timeout within a second, and before any other.
constexpr u32 kSpinsBeforeShortWait = 100;
constexpr u32 kSpinsBeforeLongWait = 10'000;
constexpr u32 kSpinsBeforeOutside = 1000;
constexpr u32 kMostStalls = 250;

// In real time.
constexpr Nanoseconds kNap = 200 * kMicrosecond;
constexpr Nanoseconds kPatienceWhenExpecting = 10 * kSecond;
constexpr Nanoseconds kPatienceOtherwise = kSecond / 4;

bool has_running_child() {
  siginfo_t info{};
  return kernel(SYS_waitid, P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT, nullptr) == 0 &&
         info.si_pid == 0;
}

Fiber* first_to_time_out(std::span<Fiber* const> live, bool skips_idle) {
  Fiber* first = nullptr;
  for (Fiber* each : live) {
    if (each->standing > Standing::optional || each->intent->deadline == kNever) continue;
    if (skips_idle && each->rounds >= kIdleRounds) continue;
    if (first == nullptr || each->intent->deadline < first->intent->deadline) first = each;
  }
  return first;
}

Fiber& fiber_of(Contender* contender) { return *static_cast<Fiber*>(contender); }

}  // namespace

Ways Fiber::ways(std::optional<StepNumber> after) {
  if (prospect == Result::done && intent->ways) return intent->ways(after);
  if (after) return 0;
  if (standing > Standing::optional) return only(0);
  return (may_time_out ? only(0) : 0) | (intent->may_be_spurious ? only(1) : 0);
}

void Scheduler::begin(Record& record, Chooser& chooser, Nanoseconds longest_hold_up) {
  record_ = &record;
  chooser_ = &chooser;
  time = VirtualTime(longest_hold_up);
  alone = nullptr;
  expects_outside = false;
  changes_ = idle_streak_ = stalls_ = 0;
  idle_since_ = waited_ = 0;
}

// A thread that stood back while it held a lock would only keep the others waiting.
bool Scheduler::is_idle(const Fiber& fiber) const {
  if (fiber.action == Action::stall) return true;
  return fiber.rounds >= kIdleRounds && fiber.visits->changes == changes_ &&
         fiber.action != Action::unlock;
}

Standing Scheduler::standing_of(Fiber& fiber) const {
  const Intent& intent = *fiber.intent;
  if (fiber.cancel_requested && intent.is_cancellable) {
    fiber.prospect = Result::cancelled;
    return Standing::ready;
  }
  fiber.prospect = !intent.is_ready || intent.is_ready() ? Result::done : Result::timed_out;
  if (fiber.prospect == Result::done || intent.deadline <= time.now()) {
    return is_idle(fiber) ? Standing::idle : Standing::ready;
  }
  if ((fiber.pending_signals & ~fiber.signal_mask) != 0 ||
      (fiber.thread != nullptr && arch::variable_in(fiber.context, deferred_signals) != 0)) {
    fiber.prospect = Result::interrupted;
    return Standing::ready;
  }
  fiber.may_time_out = !intent.is_punctual && time.can_hurry_to(intent.deadline);
  const bool may_wake = fiber.may_time_out || intent.may_be_spurious;
  return may_wake && fiber.rounds < kIdleRounds ? Standing::optional : Standing::blocked;
}

// Returns the first who is ready. A thread that exits usually lets the others finish what they can.
Fiber* Scheduler::survey(std::span<Fiber* const> live, const Fiber& arriving) {
  contenders_.clear();
  Size next = std::ranges::lower_bound(live, arriving.index, {}, &Fiber::index) - live.begin();
  Fiber* ready = nullptr;
  Fiber* exiting = nullptr;
  for (Size left = live.size(); left != 0; --left, ++next) {
    Fiber& fiber = *live[next < live.size() ? next : next - live.size()];
    fiber.standing = alone == nullptr || alone == &fiber ? standing_of(fiber) : Standing::blocked;
    if (fiber.action == Action::exit) {
      exiting = &fiber;
      if (!fiber.intent->is_punctual) contenders_.push_back(&fiber);
    } else if (fiber.standing != Standing::blocked) {
      contenders_.push_back(&fiber);
      if (ready == nullptr && fiber.standing == Standing::ready) ready = &fiber;
    }
  }
  if (exiting == nullptr || (ready != nullptr && ++exiting->passed_over < kMostPassedOver)) {
    return ready;
  }
  if (ready != nullptr || exiting->intent->is_punctual) contenders_.assign(1, exiting);
  exiting->standing = Standing::ready;
  return exiting;
}

// Returns whether it waited. Virtual time keeps pace with real time meanwhile.
bool Scheduler::wait_for_outside(std::span<Fiber* const> live, bool is_last_hope) {
  const bool is_in_kernel = std::ranges::count(live, Action::kernel, &Fiber::action) != 0;
  if (!is_in_kernel && !is_last_hope && idle_streak_ < kSpinsBeforeOutside) return false;
  const bool is_hopeful =
      is_patient && is_last_hope && is_in_kernel && waited_ < kPatienceOtherwise;
  if (waited_ >= kPatienceWhenExpecting) return false;
  if (!is_hopeful && !expects_outside && (idle_streak_ % 64 != 0 || !has_running_child())) {
    return false;
  }
  sleep_us(kNap / kMicrosecond);
  waited_ += kNap;
  time.pass_to(time.now() + kNap);
  return true;
}

// Idle threads take turns, until it is time for a timeout.
Fiber* Scheduler::when_none_is_ready(std::span<Fiber* const> live, const Fiber& arriving) {
  for (;;) {
    Fiber* idle = nullptr;
    for (Contender* each : contenders_) {
      if (each->standing == Standing::idle && (idle == nullptr || idle == &arriving)) {
        idle = &fiber_of(each);
      }
    }
    const std::span<Fiber* const> waiting = alone == nullptr ? live : std::span(&alone, 1);
    Fiber* timer =
        idle_streak_ >= kSpinsBeforeLongWait ? first_to_time_out(waiting, true) : nullptr;
    const bool is_overdue = timer != nullptr;
    if (timer == nullptr) timer = first_to_time_out(waiting, false);
    if (wait_for_outside(waiting, idle == nullptr && timer == nullptr)) {
      if (idle != nullptr) return idle;
      if (Fiber* ready = survey(live, arriving)) return ready;
      continue;
    }
    if (timer == nullptr) return stalls_ < kMostStalls || has_running_child() ? idle : nullptr;
    if (idle != nullptr && !is_overdue &&
        (idle_streak_ % kSpinsBeforeShortWait != kSpinsBeforeShortWait - 1 ||
         timer->intent->deadline - time.now() > kSecond) &&
        stalls_ % 2 == 0) {
      return idle;
    }
    if (timer->standing == Standing::blocked) contenders_.push_back(timer);
    timer->standing = Standing::optional;
    timer->may_time_out = true;
    return timer;
  }
}

Fiber* Scheduler::starving() {
  for (Contender* each : contenders_) {
    if (each->standing == Standing::ready && ++fiber_of(each).passed_over > kMostPassedOver) {
      record_->bounds |= kFairnessBound;
      return &fiber_of(each);
    }
  }
  return nullptr;
}

Fiber* Scheduler::decide(std::span<Fiber* const> live, Fiber& arriving) {
  Fiber* usual = survey(live, arriving);
  if (usual == nullptr) usual = when_none_is_ready(live, arriving);
  if (usual == nullptr) return nullptr;
  if (Fiber* overdue = starving()) contenders_.assign(1, usual = overdue);
  Choice choice{usual};
  if (alone == nullptr && usual->standing != Standing::idle) {
    choice = chooser_->choose({contenders_, usual, &arriving, *record_});
  }
  Fiber& chosen = fiber_of(choice.contender);
  const Way plain = chosen.standing == Standing::optional && !chosen.may_time_out ? 1 : 0;
  const Way way = choice.way.value_or(plain);
  if (&chosen != usual)
    record_->deviations.add({arriving.index, arriving.count, true, chosen.index});
  if (way != plain) record_->deviations.add({chosen.index, chosen.count, false, way});
  commit(chosen, way, *usual);
  return &chosen;
}

void Scheduler::commit(Fiber& fiber, Way way, const Fiber& usual) {
  const Intent& intent = *fiber.intent;
  Result result = fiber.prospect;
  if (result == Result::timed_out && way % 2 != 0) result = Result::spurious;
  if (result == Result::timed_out && intent.deadline > time.now()) {
    &fiber == &usual ? time.pass_to(intent.deadline) : time.hurry_to(intent.deadline);
  }
  const bool is_idle_step = fiber.rounds >= kIdleRounds || intent.action == Action::stall;
  idle_streak_ = is_idle_step ? idle_streak_ + 1 : 0;
  stalls_ = is_idle_step ? stalls_ + (intent.action == Action::stall ? 1 : 0) : 0;
  if (!is_idle_step) idle_since_ = time.now();

  const bool depends_on_another = intent.action == Action::start || intent.action == Action::wake;
  fiber.last_step = &record_->steps.add({
      .object = intent.object,
      .value = intent.value,
      .written = 0,
      .source = depends_on_another && result == Result::done ? fiber.follows : 0,
      .missed = 0,
      .stack = fiber.stack,
      .thread = fiber.index,
      .usual = usual.index,
      .epoch = fiber.thread == nullptr ? 0 : static_cast<u32>(fiber.thread->views.now().epoch()),
      .place = static_cast<u16>(fiber.code_address % kPageSize),
      .action = intent.action,
      .result = result,
      .touch = intent.touch,
      .way = way,
      .order = 0,
      .rounds = static_cast<u8>(std::min(fiber.rounds, kIdleRounds)),
  });
  ++record_->taken;
  ++fiber.count;
  fiber.passed_over = 0;
  fiber.visits->changes = changes_;
  if (result == Result::timed_out || intent.effect == Effect::yield) {
    fiber.loops.yielded(*fiber.visits);
  } else if (intent.effect == Effect::change) {
    changed(fiber);
  } else if (intent.effect == Effect::none || result != Result::done) {
    fiber.loops.passed(*fiber.visits);
  }
}

// What an idle thread changes in each round, such as a count of retries, rouses nobody.
void Scheduler::changed(Fiber& fiber) {
  if (fiber.rounds < kIdleRounds) fiber.visits->changes = ++changes_;
  fiber.loops.changed(*fiber.visits);
}

void Scheduler::looked(Fiber& fiber, u64 value) const {
  fiber.loops.looked(*fiber.visits, value).changes = changes_;
}

void Scheduler::tick(std::span<Fiber* const> live) {
  Nanoseconds next = time.now() + kMicrosecond;
  if (idle_streak_ != 0) next += (time.now() - idle_since_) / 16;
  const Fiber* timer = first_to_time_out(live, false);
  time.pass_to(timer == nullptr ? next : std::min(next, timer->intent->deadline + kMicrosecond));
}

}  // namespace viewsan::rt::explore
