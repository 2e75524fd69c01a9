// The report that programs read: one JSON object on one line.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

inline constexpr int kJsonVersion = 1;

std::string render_json(const Finding& finding);

}  // namespace viewsan::rt
