// The clang flags that instrument a program, shared by the drivers and `viewsan flags`.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "tools/toolchain/installation.hpp"

namespace viewsan::tools {

using Arguments = std::vector<std::string>;

inline void append(Arguments& arguments, const Arguments& more) {
  arguments.insert(arguments.end(), more.begin(), more.end());
}

Arguments compile_flags(const Installation& installation, const std::filesystem::path& plugin);

// The runtime interposes on the libraries that follow these flags.
Arguments link_flags(const Installation& installation);

// Links a shared library whether or not it is needed, and finds it again at run time.
Arguments library_flags(const std::filesystem::path& library);

// Keeps clang from warning about `flags` in a step that has no use for them, such as assembling.
Arguments allowing_unused(const Arguments& flags);

}  // namespace viewsan::tools
