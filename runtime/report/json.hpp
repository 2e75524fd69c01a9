// The report that programs read: one JSON object on one line. docs/report.schema.json describes it.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

inline constexpr int kJsonVersion = 1;

// How each line begins, by which a reader knows one that was cut short.
inline constexpr std::string_view kJsonOpening = R"({"version":)";

inline constexpr std::string_view kSubjectNames[] = {"memory", "thread", "lock", "descriptor",
                                                     "other"};
inline constexpr std::string_view kHistoryTypeNames[] = {"initial-value", "forgotten-writes",
                                                         "write"};
inline constexpr std::string_view kEdgeTypeNames[] = {"start", "lock", "atomic", "view", "missing"};

// Reads the source files at the finding's sites, to quote them.
std::string render_json(const Finding& finding);

}  // namespace viewsan::rt
