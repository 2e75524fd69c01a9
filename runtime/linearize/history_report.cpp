#include "linearize/history_report.hpp"

#include <fmt/format.h>

#include <map>

#include "report/text.hpp"

namespace viewsan::rt {
namespace {

constexpr Size kMostPlacedShown = 16;
constexpr Size kMostUnplacedShown = 8;

using Ranks = std::unordered_map<const RecordedCall*, u64>;

// A long history is cut down to the end of the order, and the first calls that are not in it.
std::vector<TimelineOperation> timeline_of(const Linearization& result, const Ranks& ranks) {
  const bool is_short = result.calls.size() <= kMostPlacedShown + kMostUnplacedShown;
  std::vector<TimelineOperation> timeline;
  Size unplaced = 0;
  for (const RecordedCall* call : result.calls) {
    const auto rank = ranks.find(call);
    const bool is_near = rank == ranks.end() ? unplaced++ < kMostUnplacedShown
                                             : rank->second + kMostPlacedShown > ranks.size();
    if (!is_short && !is_near && call != result.misfit) continue;
    TimelineOperation& shown = timeline.emplace_back();
    shown.thread = call->thread;
    shown.text = call_text(*call->call, call->has_returned());
    shown.called = call->called;
    if (call->has_returned()) shown.returned = call->returned;
    if (rank != ranks.end()) shown.rank = rank->second;
    shown.fits_nowhere = call == result.misfit;
  }
  return timeline;
}

std::string prediction_note(const Linearization& result) {
  const std::string where =
      result.order.empty() ? "At the start" : fmt::format("After [{}]", result.order.size());
  const std::string call = call_text(*result.misfit->call, false);
  const auto results =
      predictions_for(*result.misfit->call, result.misfit->is_contended, *result.state);
  if (results.empty()) return fmt::format("{}, the model's {} would wait.", where, call);
  return fmt::format("{}, the model's {} gives {}.", where, call, fmt::join(results, " or "));
}

// The drawing shows real time, which says nothing of what a thread has seen.
std::string precedence_note(const Linearization& result, const Ranks& ranks,
                            Precedence precedence) {
  if (precedence == Precedence::real_time) return "Calls are ordered by real time.";
  Calls latest;
  for (const RecordedCall* call : result.order) {
    if (!precedes(*call, *result.misfit, precedence)) continue;
    std::erase_if(latest, [&](auto* earlier) { return precedes(*earlier, *call, precedence); });
    latest.push_back(call);
  }
  std::vector<std::string> marks;
  for (const RecordedCall* call : latest) marks.push_back(fmt::format("[{}]", ranks.at(call)));
  if (marks.empty()) return "Calls are ordered by happens-before.";
  return fmt::format("Calls are ordered by happens-before, which puts [!] after {}.",
                     fmt::join(marks, " and "));
}

}  // namespace

Finding describe_history(const Linearization& result, Size recorded, Precedence precedence) {
  Ranks ranks;
  for (const RecordedCall* call : result.order) ranks.emplace(call, ranks.size() + 1);
  Finding finding{.kind = Kind::not_linearizable, .subject = Subject::other};
  finding.headline = fmt::format("not linearizable: {} fits nowhere in a history of {}",
                                 call_text(*result.misfit->call, true), counted(recorded, "call"));
  finding.timeline = timeline_of(result, ranks);
  finding.notes = {prediction_note(result), precedence_note(result, ranks, precedence)};
  if (finding.timeline.size() < result.calls.size()) {
    finding.notes.push_back(fmt::format("Only the {} nearest to it are shown.",
                                        counted(finding.timeline.size(), "call")));
  }
  if (result.calls.size() < recorded) {
    finding.notes.push_back(fmt::format("Its key has {}. Those on other keys are left out.",
                                        counted(result.calls.size(), "call")));
  }
  return finding;
}

}  // namespace viewsan::rt
