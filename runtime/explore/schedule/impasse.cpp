#include "explore/schedule/impasse.hpp"

#include <fmt/core.h>

#include <map>

#include "checks/place.hpp"
#include "report/text.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::explore {
namespace {

constexpr u32 kMostStepsAlone = 10'000;
constexpr Size kMostThreadsShown = 16;
// A thread that is stuck spends at least this share of its steps waiting for something.
constexpr u32 kStepsPerLook = 50;

bool is_look(const Step& step) {
  return step.action == Action::load || step.action == Action::read ||
         step.action == Action::yield || step.action == Action::stall ||
         step.result != Result::done;
}

std::string wait_of(const Execution& execution, const Fiber& fiber) {
  const Address object = fiber.object.begin;
  switch (fiber.action) {
    case Action::join:
      return "Join of " + short_name(fiber.intent->value);
    case Action::lock:
    case Action::initialise: {
      const auto held = std::ranges::find(execution.holdings, object, &Holding::address);
      const std::string name =
          name_of_object(object, fiber.action == Action::lock ? "lock" : "initialiser");
      if (held == execution.holdings.end()) return "Wait for " + name;
      return fmt::format("Wait for {}, which {} holds,", name, short_name(held->holder->id));
    }
    case Action::take:
      return "Wait for " + name_of_object(object, "semaphore");
    case Action::wake:
      return "Wait to be woken through " + name_of_object(object, "object");
    case Action::kernel:
    case Action::stall:
      return "Wait in the kernel";
    default:
      return "Wait";
  }
}

// A thread that only joins another is the least to blame.
void add_waits(const Execution& execution, std::vector<const Fiber*> waiting, Finding& finding) {
  std::ranges::sort(waiting, {}, [](const Fiber* each) {
    return std::pair(each->action == Action::join, each->index);
  });
  for (const Fiber* fiber : waiting) {
    if (finding.steps.size() >= kMostThreadsShown) break;
    finding.steps.push_back(describe_step(wait_of(execution, *fiber), fiber->id, fiber->stack));
  }
}

Finding cannot_finish_alone(const Execution& execution, std::string action) {
  const Fiber& fiber = *execution.scheduler.alone;
  Finding finding{.kind = Kind::livelock, .subject = Subject::other};
  finding.headline = "livelock: a thread that is left to run alone does not finish";
  finding.steps = {describe_step(std::move(action), fiber.id, fiber.stack)};
  return finding;
}

struct Conduct {
  u32 steps = 0;
  u32 looks = 0;
  const Step* last_look = nullptr;
};

// Whether the step shows that something still happens: a thread starts or ends, or looks at an
// atomic and finds that another has changed it since `horizon`.
bool is_news(const Record& record, const Step& step, StepNumber horizon) {
  if (step.action == Action::start || step.action == Action::finish) return true;
  if (!is_atomic(step.action) || !is_look(step) || step.source <= horizon) return false;
  const Step& source = record.step(step.source);
  return source.thread != step.thread && source.value != source.written;
}

}  // namespace

Finding describe_impasse(const Execution& execution) {
  if (const Fiber* alone = execution.scheduler.alone) {
    return cannot_finish_alone(execution, wait_of(execution, *alone));
  }
  Finding finding{.kind = Kind::deadlock, .subject = Subject::lock};
  finding.headline = fmt::format("deadlock of {}", counted(execution.live().size(), "thread"));
  add_waits(execution, {execution.live().begin(), execution.live().end()}, finding);
  finding.sites = finding.steps.size();
  for (const Holding& holding : execution.holdings) {
    if (holding.holder->thread == nullptr || finding.steps.size() >= kMostThreadsShown) continue;
    const auto& held = holding.holder->thread->held;
    const auto lock = std::ranges::find(held, holding.address, &HeldLock::address);
    const bool is_wanted = std::ranges::any_of(
        execution.live(), [&](const Fiber* each) { return each->object.begin == holding.address; });
    if (lock == held.end() || !is_wanted) continue;
    finding.steps.push_back(describe_step("Lock of " + name_of_object(holding.address, "lock"),
                                          holding.holder->id, lock->acquisition.stack));
  }
  return finding;
}

bool is_stuck_alone(const Execution& execution) {
  const Scheduler& scheduler = execution.scheduler;
  return scheduler.alone != nullptr &&
         execution.record().taken - scheduler.alone_since > kMostStepsAlone;
}

std::optional<Finding> find_livelock(const Execution& execution) {
  if (is_stuck_alone(execution)) return cannot_finish_alone(execution, "Loop");
  const Record& record = execution.record();
  const StepNumber horizon = record.taken / 2;
  std::map<ThreadIndex, Conduct> threads;
  bool is_lively = false;
  for (const Step& step : std::span(&record.step(horizon + 1), record.taken - horizon)) {
    if (step.action == Action::timer) continue;
    Conduct& conduct = threads[step.thread];
    ++conduct.steps;
    conduct.looks += is_look(step) ? 1 : 0;
    if (conduct.last_look == nullptr ||
        (is_look(step) && (is_atomic(step.action) || !is_atomic(conduct.last_look->action)))) {
      conduct.last_look = &step;
    }
    is_lively = is_lively || is_news(record, step, horizon);
  }
  for (const auto& [thread, conduct] : threads) {
    is_lively = is_lively || conduct.looks * kStepsPerLook < conduct.steps;
  }
  if (is_lively && !execution.limits().ends_soon) return std::nullopt;

  Finding finding{.kind = Kind::livelock, .subject = Subject::other};
  finding.headline = fmt::format("livelock of {}", counted(threads.size(), "thread"));
  std::vector<const Fiber*> waiting;
  for (const Fiber* fiber : execution.live()) {
    const auto conduct = threads.find(fiber->index);
    if (conduct == threads.end()) {
      waiting.push_back(fiber);
    } else if (finding.steps.size() < kMostThreadsShown) {
      finding.steps.push_back(describe_step("Loop", fiber->id, conduct->second.last_look->stack));
    }
  }
  finding.sites = finding.steps.size();
  add_waits(execution, waiting, finding);
  finding.notes = {
      fmt::format("It had not ended after {} steps under a fair schedule. If it is merely long, "
                  "raise the limit of steps.",
                  record.taken)};
  return finding;
}

}  // namespace viewsan::rt::explore
