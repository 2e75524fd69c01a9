// Finds and starts the clang behind a driver.
#pragma once

#include <string>

#include "tools/toolchain/flags.hpp"

namespace viewsan::tools {

enum class Language { c, cxx };

struct Clang {
  std::string program;
  int version;
  // What makes `program` act as the compiler of the driver's language.
  Arguments mode_flags;
};

// The clang that VIEWSAN_CLANG names, or else the first `clang-N` on the path that has a plugin,
// which costs no process to identify.
Clang choose_clang(Language language);

// Replaces this process by `clang`, or throws.
[[noreturn]] void execute(const Clang& clang, const Arguments& arguments);

}  // namespace viewsan::tools
