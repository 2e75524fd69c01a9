// The findings that a project has accepted for now. A line each, so that the file diffs and merges.
#pragma once

#include "tools/report/digest.hpp"

namespace viewsan::tools::report {

struct Baseline {
  std::set<std::string> fingerprints;
  Marks marks;  // Of the variables that its races are on.
};

// Throws `BadFile`.
Baseline parse_baseline(const std::string& name, std::string_view text);
std::string render_baseline(const Digest& digest, const Sources& sources);

// Refuses to replace a file that is not a baseline.
void save_baseline(const std::string& path, const std::string& text);

// Marks the entries that the baseline knows.
void compare(Digest& digest, const Baseline& baseline);

}  // namespace viewsan::tools::report
