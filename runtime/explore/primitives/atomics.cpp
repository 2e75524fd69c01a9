// Atomic operations and fences as steps.
#include "base/options.hpp"
#include "checks/memory.hpp"
#include "explore/prebuilt_call.hpp"
#include "explore/schedule/execution.hpp"

// libstdc++'s table for `atomic::wait`, where the program has one.
extern "C" [[gnu::weak, gnu::visibility(
                            "default")]] char _ZZNSt8__detail18__waiter_pool_base6_S_forEPKvE3__w[];

namespace viewsan::rt::explore {
namespace {

using Type = AtomicOperation::Type;

// libstdc++ skips the wake-up when it counts no waiter, with weaker orders than that needs. It
// works because of what the hardware does.
bool is_waiter_count(Address atomic) {
  constexpr Size kEntries = 16;
  constexpr Size kEntrySize = 128;
  const Address offset = atomic - address_of(_ZZNSt8__detail18__waiter_pool_base6_S_forEPKvE3__w);
  return offset < kEntries * kEntrySize && offset % kEntrySize == 0;
}

Action action_of(Type type) {
  constexpr Action kActions[] = {Action::load, Action::store, Action::update, Action::cas};
  return kActions[static_cast<u8>(type)];
}

Touch touch_of(const AtomicRequest& request) {
  const Type type = request.operation.type;
  const bool reads = type != Type::store || options().model == ModelName::cosmo;
  return (reads ? kReads : 0) | (type != Type::load ? kWrites : 0) |
         (request.reads_newest ? kNewest : 0);
}

Faults take_step(Execution& run, const AtomicRequest& request) {
  const AtomicOperation& operation = request.operation;
  const auto ways = [&](std::optional<StepNumber> after) {
    return run.memory.ways(request, after, run.record().bounds);
  };
  Step& step = run.take({.action = action_of(operation.type),
                         .object = operation.range,
                         .touch = touch_of(request),
                         .effect = Effect::stated_later,
                         .origin = request.origin,
                         .ways = ways});
  Faults faults = run.memory.perform(request, run.record().taken, step);
  Fiber& self = run.self();
  self.has_read_stale = self.has_read_stale || step.missed != 0;
  if (operation.wrote && step.value != step.written) {
    run.scheduler.changed(self);
    return faults;
  }
  if (step.action != Action::load && step.action != Action::store && step.result == Result::done) {
    step.result = Result::in_vain;
  }
  run.scheduler.looked(self, step.value);
  return faults;
}

}  // namespace

bool run_atomic(AtomicOperation operation, bool is_weak, Origin origin) {
  const Section thread;
  Execution& run = execution();
  operation.is_explored = true;
  prebuilt_visit.note_callbacks();
  const Faults faults =
      !is_weak && run.can_skip_step()
          ? execute(*thread, operation, origin)
          : take_step(run, {*thread, operation, origin, is_weak,
                            is_waiter_count(operation.range.begin), prebuilt_visit.has_happened()});
  if (operation.wrote) run.heap.note_stored(operation.range, operation.operand);
  // A constructor stores with a plain write.
  if (operation.wrote && operation.type != Type::store)
    run.heap.note_stored(operation.range, operation.old);
  const AccessKind kind = operation.kind();
  if (faults && !ignores(*thread, kind))
    report_faults(*thread, faults, kind, operation.range, origin);
  return operation.wrote;
}

void run_fence(Order order, Origin origin) {
  const Section thread;
  Execution& run = execution();
  if (run.can_skip_step()) return fence(*thread, order);
  run.take({.action = Action::fence, .origin = origin}).order = static_cast<u8>(order);
  run.memory.fence(*thread, order);
}

// The threads that have ended are past their fence.
void before_fencing_all() {
  const Section thread;
  Execution& run = execution();
  if (!run.can_skip_step()) run.take({.action = Action::fence_all, .touch = kEverything});
  thread->views.acquire(run.final_view);
}

}  // namespace viewsan::rt::explore
