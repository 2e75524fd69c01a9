#include "checks/observation.hpp"

#include <fmt/format.h>

#include "shadow/survey.hpp"
#include "threads/registry.hpp"

namespace viewsan::rt {

// An epoch without writes is left out, so the view just after a release equals the one released.
View snapshot(Thread& thread) {
  if (thread.last_write == Cell(thread.views.now(), kNoSite, kAllBytes)) thread.views.advance();
  const Time now = thread.views.now();
  View::Epochs epochs = thread.views.current().epochs();
  epochs[now.slot()] = now.epoch() - 1;
  return View(epochs);
}

bool has_seen_latest(const Thread& thread, Range object) {
  return std::ranges::all_of(records_in(object), [&](const Conflict& each) {
    return !writes(each.earlier.kind) || thread.views.has_seen(each.earlier.time);
  });
}

std::string format_view(const View& view) {
  std::vector<std::string> parts;
  for (Slot slot = 0, width = view.epochs().size(); slot < width; ++slot) {
    if (view[slot] == 0) continue;
    const ThreadId id = occupant_at({slot, view[slot]}).id;
    parts.push_back(
        fmt::format("{}: {}", id == kMainThread ? "main" : fmt::format("T{}", id), view[slot]));
  }
  return fmt::format("{{{}}}", fmt::join(parts, ", "));
}

}  // namespace viewsan::rt
