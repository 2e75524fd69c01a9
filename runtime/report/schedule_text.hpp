// An explored execution as a table: a row for each step, and a column for each thread.
#pragma once

#include "report/text.hpp"

namespace viewsan::rt {

// As in "Schedule of 12 steps".
std::string schedule_heading(const Schedule& schedule);

struct ScheduleRow {
  std::string text;
  bool is_remarkable;
};

std::vector<ScheduleRow> schedule_rows(const Schedule& schedule, const TextStyle& style);

}  // namespace viewsan::rt
