#include "base/assert.hpp"

#include <fmt/core.h>

#include "base/kernel.hpp"

namespace viewsan::rt {

// The status is one that no test expects.
void invariant_broken(const char* condition, const char* file, int line) {
  constexpr int kSoftwareError = 70;
  write_all(2,
            fmt::format("ViewSanitizer: broken invariant at {}:{}: {}\n", file, line, condition));
  exit_now(kSoftwareError);
}

}  // namespace viewsan::rt
