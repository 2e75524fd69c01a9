// The marks that one step leaves in the IR for a later one.
#pragma once

namespace viewsan::pass {

// A function whose plain accesses get no checks: first a source annotation, then an attribute.
inline constexpr const char* kUnchecked = "viewsan-unchecked";

// Clang 14 drops the annotations of constructors and destructors. There the mark is given as
// `no_builtin(kUnchecked)` too, which becomes this attribute.
inline constexpr const char* kUncheckedByClang14 = "no-builtin-viewsan-unchecked";

// The flag of a module that has been instrumented.
inline constexpr const char* kInstrumented = "viewsan-instrumented";

}  // namespace viewsan::pass
