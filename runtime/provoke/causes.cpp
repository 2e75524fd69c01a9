#include "provoke/causes.hpp"

#include <fmt/core.h>

#include "provoke/clock.hpp"
#include "report/reporter.hpp"
#include "report/symbolizer.hpp"

namespace viewsan::rt::provoke {
namespace {

std::string_view where(const Pause& pause) {
  const Tactic tactic = pause.reasons.front().attempt.move.tactic;
  if (pause.is_of_second || tactic == Tactic::at_next_call || tactic == Tactic::at_once) {
    return "after its access";
  }
  return tactic == Tactic::before_access ? "before its access" : "before it synchronised";
}

// The attempt that worked is the one that a later process will make.
void confirm_entry(Entry& entry, std::span<const Pause> pauses) {
  for (const Pause& pause : pauses) {
    const Attempt& attempt = pause.reasons.front().attempt;
    if (&attempt.task->entry == &entry) entry.attempts = attempt.number;
  }
  entry.state = Entry::State::confirmed;
}

}  // namespace

void add_notes(Finding& finding, std::span<const Pause> pauses, bool are_causes) {
  for (const Pause& pause : pauses) {
    finding.notes.push_back(fmt::format(
        "{}: {} was paused for {} ms {} at {}.", are_causes ? "Provoked" : "The last pause",
        short_name(pause.thread), std::max<u64>(pause.length_ms, 1), where(pause),
        place_of(symbolize(code_addresses(pause.reasons.front().stack)), text_style())));
  }
}

std::shared_ptr<Pause> Causes::add(Pause pause) {
  constexpr Size kRemembered = 64;
  if (recent_.size() == kRemembered) recent_.pop_front();
  return recent_.emplace_back(std::make_shared<Pause>(std::move(pause)));
}

bool Causes::has_just_resumed(const Pause& pause, const Thread& thread) const {
  constexpr u64 kFewEpochs = 32;
  return pause.thread == thread.id && pause.has_turned &&
         thread.views.now().bits() - pause.time.bits() < kFewEpochs;
}

void Causes::note_fault(const Thread& thread, std::span<const ThreadId> others,
                        std::vector<Entry*> settled) {
  Fault& fault = faults_[&thread] = {{}, std::move(settled)};
  for (const std::shared_ptr<Pause>& pause : recent_) {
    const bool keeps_other = !pause->is_over && std::ranges::count(others, pause->thread) != 0;
    if (!keeps_other && !has_just_resumed(*pause, thread)) continue;
    std::vector<Reason>& reasons = fault.pauses.emplace_back(*pause).reasons;
    std::ranges::partition(reasons, [&](const Reason& each) {
      return std::ranges::count(fault.settled, &each.attempt.task->entry) != 0;
    });
  }
}

std::vector<Pause> Causes::confirm(const Thread& thread, const Finding& finding) {
  Fault fault;
  if (finding.kind == Kind::data_race) {
    fault = faults_[&thread];
  } else if (finding.kind == Kind::deadlock) {
    for (const Step& step : std::span(finding.steps).first(finding.sites)) {
      const auto last = std::ranges::find(recent_.rbegin(), recent_.rend(), step.thread.id,
                                          [](const auto& pause) { return pause->thread; });
      if (last != recent_.rend() && (*last)->has_turned &&
          (*last)->reasons.front().attempt.pair().hazard == Hazard::deadlock) {
        fault.pauses.push_back(**last);
      }
    }
  } else {
    for (const std::shared_ptr<Pause>& pause : recent_) {
      if (has_just_resumed(*pause, thread)) fault.pauses = {*pause};
    }
  }
  if (fault.settled.empty() && !fault.pauses.empty() && finding.kind != Kind::data_race) {
    fault.settled = {&fault.pauses.back().reasons.front().attempt.task->entry};
  }
  for (Entry* entry : fault.settled) confirm_entry(*entry, fault.pauses);
  return fault.pauses;
}

std::vector<Pause> Causes::latest() const {
  constexpr u64 kLongAgoMs = 5000;
  if (recent_.empty()) return {};
  const Pause& last = *recent_.back();
  if (last.is_over && Clock::now_ms() - last.ended_ms > kLongAgoMs) return {};
  return {last};
}

}  // namespace viewsan::rt::provoke
