#include "report/timeline_text.hpp"

#include <fmt/format.h>

#include <map>

#include "report/text.hpp"

namespace viewsan::rt {
namespace {

constexpr std::string_view kIndent = "    ";
constexpr Size kGap = 3;

std::string heading_of(ThreadId thread) {
  return thread == kMainThread ? "main" : short_name(thread);
}

std::string label_of(const TimelineOperation& operation) {
  const std::string mark = operation.rank           ? std::to_string(*operation.rank)
                           : operation.fits_nowhere ? "!"
                                                    : "?";
  return fmt::format("[{}] {}{}", mark, printable(operation.text),
                     operation.returned ? "" : " (pending)");
}

using Row = std::map<ThreadId, std::string>;

Row row_at(const TimelineOperation& start, const std::vector<TimelineOperation>& operations) {
  Row row;
  for (const TimelineOperation& other : operations) {
    if (other.called < start.called && (!other.returned || start.called < *other.returned)) {
      row[other.thread] = " |";
    }
  }
  row[start.thread] = label_of(start);
  return row;
}

}  // namespace

std::vector<std::string> draw_timeline(const std::vector<TimelineOperation>& operations) {
  std::vector<TimelineOperation> by_start = operations;
  std::ranges::sort(by_start, {}, &TimelineOperation::called);
  Row headings;
  std::map<ThreadId, Size> widths;
  for (const TimelineOperation& each : by_start) {
    headings[each.thread] = heading_of(each.thread);
    widths[each.thread] = std::max(
        {widths[each.thread], label_of(each).size() + kGap, headings[each.thread].size() + kGap});
  }
  const auto draw = [&](Row row, std::string_view remark) {
    std::string line(kIndent);
    for (const auto& [thread, width] : widths) line += fmt::format("{:{}}", row[thread], width);
    line += remark;
    return line.erase(line.find_last_not_of(' ') + 1);
  };
  std::vector<std::string> lines{draw(headings, "")};
  for (const TimelineOperation& each : by_start) {
    lines.push_back(draw(row_at(each, by_start), each.fits_nowhere ? "<- fits nowhere" : ""));
  }
  return lines;
}

}  // namespace viewsan::rt
