// What each kind of finding means, for readers who have not seen the manual.
#pragma once

#include "report/finding.hpp"

namespace viewsan::tools::report {

struct Rule {
  std::string_view name;
  std::string_view title;
  std::string_view meaning;
  std::string_view remedy;
};

const Rule& rule_for(rt::Kind kind);

}  // namespace viewsan::tools::report
