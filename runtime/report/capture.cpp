#include "report/capture.hpp"

#include <algorithm>
#include <vector>

#include "base/lock.hpp"
#include "report/reporter.hpp"

namespace viewsan::rt {
namespace {

constinit Lock captures_lock;
constinit std::vector<Capture*> open_captures;

// Nobody would be left to read such a report. An exploration outlives its executions.
bool ends_the_run(const Finding& finding) {
  return !finding.schedule && (finding.kind == Kind::crash || finding.kind == Kind::deadlock ||
                               finding.kind == Kind::livelock);
}

const Frame* summary_frame(const Finding& finding) {
  for (const Step& step : finding.steps) {
    if (const Frame* frame = user_frame(step.stack)) return frame;
  }
  return nullptr;
}

}  // namespace

Capture::Capture(std::optional<Kind> expected) : expected_(expected) {
  const std::lock_guard guard(captures_lock);
  open_captures.push_back(this);
}

Capture::~Capture() {
  const std::lock_guard guard(captures_lock);
  std::erase(open_captures, this);
}

const CapturedReport* Capture::at(Size index) const {
  const std::lock_guard guard(captures_lock);
  return index < reports_.size() ? &reports_[index] : nullptr;
}

void Capture::keep(const Finding& finding, const std::string& identity) {
  if (!identities_.insert(identity).second) return;
  TextStyle style = text_style();
  style.color = false;
  const Frame* frame = summary_frame(finding);
  reports_.push_back({.kind = std::string(name_of(finding.kind)),
                      .text = render_text(finding, style),
                      .file = frame == nullptr ? "" : frame->file,
                      .line = frame == nullptr ? 0 : frame->line});
}

bool give_to_captures(const Finding& finding, const std::string& identity) {
  const std::lock_guard guard(captures_lock);
  if (ends_the_run(finding)) return false;
  const auto expecting =
      std::find_if(open_captures.rbegin(), open_captures.rend(),
                   [&](const Capture* capture) { return capture->expected_ == finding.kind; });
  if (expecting != open_captures.rend()) {
    (*expecting)->keep(finding, identity);
    return true;
  }
  for (Capture* capture : open_captures) {
    if (!capture->expected_) capture->keep(finding, identity);
  }
  return false;
}

}  // namespace viewsan::rt
