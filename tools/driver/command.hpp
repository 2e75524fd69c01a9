#pragma once

#include "tools/driver/clang.hpp"
#include "tools/toolchain/flags.hpp"
#include "tools/toolchain/installation.hpp"

namespace viewsan::tools {

// The user's arguments, unchanged, between the flags that instrument the program. Throws when
// they ask for something that ViewSanitizer cannot work with.
Arguments clang_arguments(const Arguments& user_arguments, const Clang& clang,
                          const Installation& installation);

}  // namespace viewsan::tools
