#include "report/switches.hpp"

#include "base/options.hpp"
#include "report/frames.hpp"

namespace viewsan::rt {
namespace {

bool is_atomic(const Step& step) { return step.action.starts_with("Atomic"); }
bool is_free(const Step& step) { return step.action.starts_with("Free"); }

bool ends_a_lock(const Step& step) { return step.action == "Destruction" || is_free(step); }

}  // namespace

bool is_switched_off(const Finding& finding) {
  const Options& asked = options();
  // The run cannot go on after these, and must not end without a word.
  if (finding.kind == Kind::crash || finding.kind == Kind::deadlock ||
      finding.kind == Kind::livelock) {
    return false;
  }
  if (!asked.report_bugs) return true;
  const auto sites = std::span(finding.steps).first(std::min(finding.sites, finding.steps.size()));
  if (finding.kind == Kind::signal_unsafe) return !asked.report_signal_unsafe;
  if (finding.kind == Kind::lock_misuse) {
    return std::ranges::any_of(sites, ends_a_lock) ? !asked.report_destroy_locked
                                                   : !asked.report_mutex_bugs;
  }
  if (finding.kind != Kind::data_race) return false;
  if (asked.ignore_interceptors_accesses && std::ranges::any_of(sites, is_library_call)) {
    return true;
  }
  return !asked.report_atomic_races && std::ranges::any_of(sites, is_atomic) &&
         std::ranges::none_of(sites, is_free);
}

}  // namespace viewsan::rt
