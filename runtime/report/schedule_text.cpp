#include "report/schedule_text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace viewsan::rt {
namespace {

constexpr Size kColumnWidth = 4;
constexpr Size kMostColumns = 8;
constexpr Size kWidestAligned = 72;

}  // namespace

std::string schedule_heading(const Schedule& schedule) {
  const u64 count = schedule.steps.empty() ? 0 : schedule.steps.back().number;
  return fmt::format("Schedule of {}{}", counted(count, "step"),
                     count == schedule.steps.size() ? "" : " (full_schedule=1 shows all)");
}

std::vector<ScheduleRow> schedule_rows(const Schedule& schedule, const TextStyle& style) {
  std::vector<ThreadId> threads;
  std::vector<std::string> deeds;
  Size width = 0;
  for (const ScheduleStep& step : schedule.steps) {
    const Size column = std::ranges::find(threads, step.thread) - threads.begin();
    if (column == threads.size()) threads.push_back(step.thread);
    deeds.push_back(fmt::format("{:{}}{}: {}", "", column % kMostColumns * kColumnWidth,
                                step.thread == kMainThread ? "main" : short_name(step.thread),
                                step.action));
    if (deeds.back().size() <= kWidestAligned) width = std::max(width, deeds.back().size());
  }
  std::vector<ScheduleRow> rows;
  u64 previous = 0;
  for (Size i = 0; const ScheduleStep& step : schedule.steps) {
    if (const u64 folded = step.number - 1 - std::exchange(previous, step.number); folded != 0)
      rows.push_back({fmt::format("  ...  {}", counted(folded, "step")), false});
    std::string text = fmt::format("{:5}  {:{}}  {}", step.number, deeds[i++], width,
                                   step.site.empty() ? "" : place_of(step.site, style));
    if (!step.remark.empty()) text += "  <- " + step.remark;
    text.erase(text.find_last_not_of(' ') + 1);
    rows.push_back({std::move(text), !step.remark.empty()});
  }
  return rows;
}

}  // namespace viewsan::rt
