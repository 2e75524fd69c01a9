// The marks that one step leaves in the IR for a later one.
#pragma once

namespace viewsan::pass {

// A function whose plain accesses get no checks for races: first a source annotation, then an
// attribute.
inline constexpr const char* kUnchecked = "viewsan-unchecked";

// Clang 14 drops the annotations of constructors and destructors. There the mark is given as
// `no_builtin(kUnchecked)` too, which becomes this attribute.
inline constexpr const char* kUncheckedByClang14 = "no-builtin-viewsan-unchecked";

// The same two for a function whose accesses may leave their objects. The first also marks a global
// that may be left.
inline constexpr const char* kUnbounded = "viewsan-unbounded";
inline constexpr const char* kUnboundedByClang14 = "no-builtin-viewsan-unbounded";

// Metadata of a local that tells the program where its stack is.
inline constexpr const char* kStackProbe = "viewsan.stack_probe";

// The flag of a module that has been instrumented.
inline constexpr const char* kInstrumented = "viewsan-instrumented";

}  // namespace viewsan::pass
