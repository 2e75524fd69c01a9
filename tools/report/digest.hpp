// Many reports, folded into one entry for each finding.
#pragma once

#include <set>

#include "tools/report/sources.hpp"
#include "tools/report/variables.hpp"

namespace viewsan::tools::report {

struct Entry {
  rt::Finding finding;  // The most telling of its reports.
  std::string fingerprint;
  Size main_step = 0;
  bool lacks_source = false;
  Size reports = 0;
  Size files = 0;
  // Where the other reports were, if elsewhere: the lines have moved, or several read alike.
  std::set<std::string> other_places{};
  std::string coarse_fingerprint{};
  std::set<Marks> variables{};  // Those of each report: a helper's lines may race on several.
  Size group = 0;               // The same for the races on one variable or field.
  bool is_known = false;        // To the baseline.

  // Null when the finding has no stack.
  const rt::Frame* main_frame() const;
};

struct Digest {
  std::vector<Entry> entries;  // By kind and place, but with each group together.
  Size reports = 0;
  Size files = 0;
  bool has_baseline = false;
  Size not_seen = 0;  // Findings of the baseline that no report had.

  Size count_new() const { return std::ranges::count(entries, false, &Entry::is_known); }
};

// As in "2 findings from 6 reports in 3 files".
std::string summary_of(const Digest& digest);

class Merger {
 public:
  explicit Merger(Sources& sources) : sources_(sources) {}

  void begin_file() { ++digest_.files; }
  void add(rt::Finding finding);
  Digest finish() &&;

 private:
  struct Progress {
    Size index;
    Size last_file;
  };

  std::string places_of(const rt::Finding& finding) const;
  bool tells_more(const rt::Finding& finding, const rt::Finding& other);

  Sources& sources_;
  Digest digest_;
  std::unordered_map<std::string, Progress> progress_;
};

}  // namespace viewsan::tools::report
