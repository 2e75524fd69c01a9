// The system's names that depend on the processor.
#pragma once

namespace viewsan::rt::arch {

inline constexpr const char* kSystemHeaders = "/include/x86_64-linux-gnu/";
// glibc keeps an older, incompatible set of condition variable functions under the same names.
inline constexpr const char* kConditionVersion = "GLIBC_2.3.2";

}  // namespace viewsan::rt::arch
