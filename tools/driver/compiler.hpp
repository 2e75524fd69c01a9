// What the drivers for clang and for GCC share.
#pragma once

#include <string>

#include "tools/toolchain/flags.hpp"

namespace viewsan::tools {

enum class Language { c, cxx };

// Each replaces this process by its compiler, or throws.
[[noreturn]] void run_clang(Language language, const Arguments& user_arguments);
[[noreturn]] void run_gcc(Language language, const Arguments& user_arguments);

// Replaces this process by `program`, or throws an error that ends in `advice`.
[[noreturn]] void execute(const std::string& program, const Arguments& arguments,
                          const std::string& advice);

}  // namespace viewsan::tools
