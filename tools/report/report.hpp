// `viewsan report`, apart from its command line.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace viewsan::tools::report {

struct Options {
  std::vector<std::string> inputs;
  std::string format = "text";
  std::optional<std::string> source_root;
  std::optional<std::string> baseline;
  std::optional<std::string> new_baseline;
  bool full = false;
};

// Returns the exit status. Throws on bad input, before anything is written.
int run(const Options& options);

}  // namespace viewsan::tools::report
