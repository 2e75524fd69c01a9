// The sorts of frame that a stack holds.
#pragma once

#include "arch/cpu.hpp"
#include "report/finding.hpp"

namespace viewsan::rt {

// A frame that says only which function a call led to. See callees.hpp.
inline bool is_callee(const Frame& frame) {
  return frame.offset == 0 && frame.line == 0 && !frame.function.empty();
}

// A function of the C library that the runtime wraps. It counts as part of no module.
inline bool is_wrapper(const Frame& frame) { return is_callee(frame) && frame.module.empty(); }

// Whether a wrapper did what the step tells of, and not the program's own code.
inline bool is_library_call(const Step& step) {
  return !step.stack.empty() && is_wrapper(step.stack.front());
}

inline bool is_in_system_header(const Frame& frame) {
  constexpr std::string_view kPaths[] = {"/include/c++/", arch::kSystemHeaders, "/lib/clang/",
                                         "/include/viewsan/"};
  return std::ranges::any_of(
      kPaths, [&](std::string_view part) { return frame.file.find(part) != std::string::npos; });
}

inline bool is_standard_library(const Frame& frame) {
  constexpr std::string_view kModules[] = {"/libc.so", "/libstdc++.so", "/libc++.so",
                                           "/libc++abi.so"};
  const auto in_module = [&](std::string_view part) {
    return frame.module.find(part) != std::string::npos;
  };
  return is_wrapper(frame) || is_in_system_header(frame) ||
         std::ranges::any_of(kModules, in_module);
}

}  // namespace viewsan::rt
