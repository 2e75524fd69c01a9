// Invariants. The tests run against a build of the runtime that checks them.
#pragma once

namespace viewsan::rt {

#ifdef VIEWSAN_ASSERTIONS
inline constexpr bool kChecksInvariants = true;
#else
inline constexpr bool kChecksInvariants = false;
#endif

[[noreturn]] void invariant_broken(const char* condition, const char* file, int line);

}  // namespace viewsan::rt

#define VIEWSAN_ASSERT(...)                           \
  (!::viewsan::rt::kChecksInvariants || (__VA_ARGS__) \
       ? void()                                       \
       : ::viewsan::rt::invariant_broken(#__VA_ARGS__, __FILE_NAME__, __LINE__))
