// The system's names and constants that depend on the processor.
#pragma once

namespace viewsan::rt::arch {

inline constexpr const char* kSystemHeaders = "/include/x86_64-linux-gnu/";
inline constexpr const char* kLoaderName = "ld-linux-x86-64.so";
// glibc keeps an older, incompatible set of condition variable functions under the same names.
inline constexpr const char* kConditionVersion = "GLIBC_2.3.2";
// The value of an unlocked `pthread_spinlock_t`.
inline constexpr int kOpenSpinLock = 1;

}  // namespace viewsan::rt::arch
