#pragma once

#include "tools/toolchain/flags.hpp"

namespace viewsan::tools {

// The arguments as clang will see them, each `@file` replaced by its words. A file that cannot be
// read is left for clang to complain about.
Arguments expand_response_files(const Arguments& arguments);

}  // namespace viewsan::tools
