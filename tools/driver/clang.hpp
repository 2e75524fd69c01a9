// Finds and starts the clang behind a driver.
#pragma once

#include <string>

#include "tools/driver/compiler.hpp"

namespace viewsan::tools {

struct Clang {
  std::string program;
  int version;
  // What makes `program` act as the compiler of the driver's language.
  Arguments mode_flags;
};

// The clang that VIEWSAN_CLANG names, or else the first `clang-N` on the path that has a plugin,
// which costs no process to identify.
Clang choose_clang(Language language);

}  // namespace viewsan::tools
