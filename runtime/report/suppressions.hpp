// Suppressions: lines of `type:pattern`, as ThreadSanitizer and LeakSanitizer read them, and
// `type:inner <- outer` for a run of frames.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

inline constexpr int kSuppressionsVersion = 1;

// The pattern matches any part of the text. `*` is a wildcard; `^` and `$` anchor.
bool matches_pattern(std::string_view pattern, std::string_view text);

// A line that suppresses this finding and little else.
std::string suppression_for(const Finding& finding);

class Suppressions {
 public:
  struct Rule {
    std::string type;
    std::string line;
    std::vector<std::string> frames;
    Size matched = 0;
  };

  // Adds the rules in a file's bytes. Returns an error for each bad line, named by `source`.
  std::vector<std::string> add(std::string_view bytes, std::string_view source);

  bool cover(const Finding& finding) const;
  // Likewise, and counts the finding for the first rule that matches.
  bool suppress(const Finding& finding);
  const std::vector<Rule>& rules() const { return rules_; }

 private:
  std::optional<std::string> add_line(std::string_view line);

  std::vector<Rule> rules_;
};

}  // namespace viewsan::rt
