#include "explore/sessions/outsiders.hpp"

#include <fmt/core.h>

#include "base/log.hpp"
#include "report/reporter.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt::explore {
namespace {

// How long an outsider has to take up work that the failing execution gave it.
constexpr u64 kPatienceMs = 250;
constexpr long kNapUs = 2000;

[[noreturn]] void refuse(std::string_view thread, const Finding& finding) {
  fatal(printable(fmt::format(
      "viewsan::explore: the function works with {}, which the exploration cannot schedule, so "
      "the failure of one execution ({}) may be for that reason alone. Start and end all its "
      "threads inside the function, or run the whole program under `viewsan explore`",
      thread, finding.headline)));
}

std::string long_name(ThreadId id) {
  const Stack start = describe_thread(id).started_at;
  if (start.empty()) return short_name(id);
  return fmt::format("{} (started outside it, at {})", short_name(id),
                     place_of(start, text_style()));
}

}  // namespace

Outsiders::Outsiders(Thread& host, bool stand_still) : stand_still_(stand_still) {
  if (live_threads().size() == 1) return;
  host.views.advance();
  start_ = host.views.now();
  const WorldStop stop(host);
  for (const Thread* thread : live_threads()) {
    if (thread != &host) threads_.push_back({thread->id, thread->views.now()});
  }
}

// The next execution has its own objects at the addresses of this one's stacks.
void Outsiders::note_leftovers(const Execution& execution) {
  for (const Fiber* fiber : execution.live()) {
    const Address object = fiber->object.begin;
    const auto is_on_stack = [&](const Fiber* each) {
      return each->carrier != nullptr && each->carrier->memory.contains(object);
    };
    if (fiber->index != 0 && object >= kPageSize &&
        std::ranges::none_of(execution.fibers(), is_on_stack)) {
      awaited_by_leftovers_.insert(object);
    }
  }
}

// One that has synchronised with the exploration's threads, in either direction.
std::optional<ThreadId> Outsiders::find_partner() const {
  const WorldStop stop(*current_thread);
  for (const Thread* thread : live_threads()) {
    const auto known = std::ranges::find(threads_, thread->id, &Outsider::id);
    if (known == threads_.end()) continue;
    const auto has_heard = [&](const Fiber* each) {
      return each->thread->views.has_seen(known->time);
    };
    if (thread->views.has_seen(start_) || std::ranges::any_of(execution().live(), has_heard))
      return known->id;
  }
  return std::nullopt;
}

void Outsiders::refuse_if_involved(const Finding& finding) {
  const auto was_awaited = [&](const Step& step) {
    return awaited_by_leftovers_.contains(step.object.begin);
  };
  const bool is_stuck = finding.kind == Kind::deadlock || finding.kind == Kind::livelock;
  const auto has_timed_out = [](const Step& step) { return step.result == Result::timed_out; };
  const Log<Step>& steps = execution().record().steps;
  const bool has_waited_in_vain = is_stuck || std::ranges::any_of(steps, has_timed_out);
  if (has_waited_in_vain && std::ranges::any_of(steps, was_awaited))
    refuse("a thread that an earlier execution started and left behind", finding);
  if (!exist()) return;
  if (stand_still_) {
    if (is_stuck) refuse(long_name(threads_.front().id) + " or another such thread", finding);
    return;
  }
  const u64 end = monotonic_ms() + (std::exchange(has_waited_, true) ? 0 : kPatienceMs);
  for (;; sleep_us(kNapUs)) {
    if (const std::optional<ThreadId> partner = find_partner())
      refuse(long_name(*partner), finding);
    if (monotonic_ms() >= end) return;
  }
}

}  // namespace viewsan::rt::explore
