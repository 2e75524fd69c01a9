#include "checks/memory.hpp"

#include <fmt/core.h>

#include <set>

#include "base/own_stack.hpp"
#include "checks/bad_access.hpp"
#include "checks/kernel_buffers.hpp"
#include "checks/library_exceptions.hpp"
#include "checks/library_hooks.hpp"
#include "checks/missing_edge.hpp"
#include "checks/place.hpp"
#include "checks/watch.hpp"
#include "report/provoke_hook.hpp"
#include "report/reporter.hpp"
#include "report/scheduler_hook.hpp"
#include "resources/spans.hpp"

namespace viewsan::rt {
namespace {

constinit Lock memory_lock;
constinit std::atomic<bool> has_benign_races = false;

std::set<std::pair<Address, Address>>& benign_races() {
  static std::set<std::pair<Address, Address>> ranges;
  return ranges;
}

bool is_excused(const Thread& thread, Address byte) {
  // The slots of locals lie in the heap too, in chunks that never were blocks.
  if (const Chunk chunk = spans.chunk_at(byte);
      thread.dropping_hidden_reference > 0 && chunk && chunk.block->state != BlockState::unused) {
    return true;
  }
  if (!has_benign_races) return false;
  const std::lock_guard guard(memory_lock);
  return std::ranges::any_of(benign_races(), [&](const auto& range) {
    return range.first <= byte && byte < range.second;
  });
}

// A long range is described by the bytes at fault.
Range part_at_fault(const Attempt& attempt, Address byte, Bytes bytes) {
  if (attempt.range.size() <= 2 * kGranuleSize) return attempt.range;
  return Range::of(pointer_to(byte), std::countr_one<Bytes>(bytes >> byte % kGranuleSize)) &
         attempt.range;
}

void describe_memory(Finding& finding, std::string_view headline, Range range) {
  Place place = describe_place(range);
  finding.headline = fmt::format("{} {}", headline, place.description);
  finding.global = place.global;
  finding.steps.insert(finding.steps.end(), place.steps.begin(), place.steps.end());
}

std::vector<HistoryEntry> history_at(const Thread& thread, const Conflict& conflict) {
  if (conflict.earlier.kind != AccessKind::write) return {};
  return history_of(conflict.byte, conflict.earlier, thread);
}

void report_race(Thread& thread, const Conflict& conflict, const Attempt& attempt) {
  if (was_never_taken(conflict) || library_hooks.orders(thread, conflict)) return;
  if (scheduler_hook != nullptr) scheduler_hook->raced(conflict, attempt.origin.code_address);
  if (is_excused(thread, conflict.byte)) return;
  const StackId stack = thread.calls.intern(attempt.origin);
  if (!is_worth_describing(stack, conflict)) return;
  Finding finding = describe_race(thread, conflict, attempt, name_of(conflict.earlier.kind));
  describe_memory(finding, "data race on",
                  part_at_fault(attempt, conflict.byte, conflict.earlier.bytes));
  // A free that races has already marked its block.
  if (finding.steps.size() > 2 && finding.steps[2].action == "Freed") {
    finding.steps.erase(finding.steps.begin() + 2);
  }
  note_race(stack, conflict, finding);
  if (is_library_exception(finding)) return;
  if (!suppressions().cover(finding)) finding.history = history_at(thread, conflict);
  report(finding);
}

}  // namespace

Finding describe_race(Thread& thread, const Conflict& conflict, const Attempt& attempt,
                      std::string_view earlier_action) {
  const Recollection earlier(conflict.earlier, conflict.byte);
  Finding finding{.sites = 2};
  finding.steps = {
      describe_step(std::string(attempt.action), thread.id, thread.calls.intern(attempt.origin)),
      earlier.step(fmt::format("{} that it has not seen,", earlier_action))};
  add_missing_edge(finding, thread, earlier);
  return finding;
}

void report_faults(Thread& thread, const Faults& faults, const Attempt& attempt) {
  const KeepErrno keep_errno;
  if (provoke_hook != nullptr) provoke_hook->faulted(thread, faults, attempt.origin);
  on_own_stack([&] {
    for (const Conflict& conflict : faults.conflicts) report_race(thread, conflict, attempt);
    if (faults.forbidden != 0) report_bad_access(thread, faults.forbidden, attempt);
  });
}

void report_faults(Thread& thread, const Faults& faults, AccessKind kind, Range range,
                   Origin origin) {
  report_faults(thread, faults, {name_of(kind), range, origin});
}

void check_range(Thread& thread, Range range, AccessKind kind, Origin origin) {
  if (writes(kind)) return check_range<AccessKind::write>(thread, range, origin);
  if (!is_constant(range)) check_range<AccessKind::read>(thread, range, origin);
}

void check_bounds(Thread& thread, Range range, AccessKind kind, Origin origin) {
  if (const Address byte = first_forbidden(plausible_part(range))) {
    report_faults(thread, {.conflicts = {}, .forbidden = byte}, kind, range, origin);
  }
}

Range part_before_fault(Range range) {
  constexpr Address kEndOfMemory = Address{1} << 47;
  if (range.end < range.begin || range.end > kEndOfMemory) range.end = kEndOfMemory;
  if (const Chunk chunk = spans.chunk_at(range.begin)) return range & chunk.whole();
  range = mapped_prefix(range);
  if (const Address byte = first_forbidden(range)) range.end = byte + 1;
  return range;
}

void declare_benign_race(Range range) {
  const std::lock_guard guard(memory_lock);
  benign_races().emplace(range.begin, range.end);
  has_benign_races = true;
}

void forget_benign_races(Range range) {
  if (!has_benign_races.load(std::memory_order_relaxed)) return;
  const std::lock_guard guard(memory_lock);
  benign_races().erase(benign_races().lower_bound({range.begin, 0}),
                       benign_races().lower_bound({range.end, 0}));
}

}  // namespace viewsan::rt
