// Fuzzes the suppression parser. CMakeLists.txt in this folder says how to run it.
#include <cstdlib>

#include "report/suppressions.hpp"

using namespace viewsan::rt;

namespace {

void require(bool condition) {
  if (!condition) std::abort();
}

// Any bytes can be read as a file, and its errors are single lines.
void read_as_file(std::string_view bytes, const Finding& finding) {
  Suppressions suppressions;
  for (const std::string& error : suppressions.add(bytes, "input")) {
    require(error.find_first_of("\r\n\x1b") == std::string::npos);
  }
  suppressions.suppress(finding);
}

// Whatever a function is called, the generated line is one rule that suppresses its finding.
void suppress_with_own_line(const Finding& finding) {
  Suppressions suppressions;
  require(suppressions.add(suppression_for(finding), "generated").empty());
  require(suppressions.rules().size() == 1 && suppressions.suppress(finding));
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const char* data, Size size) {
  const std::string bytes(data, size);
  const Stack stack{{bytes, "a.cpp", 1, 1, "a.out", 1}, {"main", "a.cpp", 2, 1, "a.out", 2}};
  const Finding finding{.global = "payload", .steps = {{"Read", {}, stack}}};
  read_as_file({data, size}, finding);
  suppress_with_own_line(finding);
  return 0;
}
