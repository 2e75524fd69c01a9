// What a compiler's command line asks for, as far as the drivers need to know.
#pragma once

#include <set>
#include <string>

#include "tools/toolchain/flags.hpp"

namespace viewsan::tools {

struct Request {
  // False for a query such as `--version`, and when an input or the last value is missing.
  bool builds = false;
  // Whether the result is an executable or a shared library.
  bool links = false;
  // The flag that asks for a static executable, or empty.
  std::string static_flag;
  // Whether GCC would link libgomp.
  bool uses_gnu_openmp = false;
  std::set<std::string> sanitizers;
  Arguments ignorelists;
};

// `arguments` has its response files expanded.
Request read_request(const Arguments& arguments);

// Throws when it asks for something that ViewSanitizer cannot work with.
void refuse_conflicts(const Request& request);

}  // namespace viewsan::tools
