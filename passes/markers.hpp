// The marks that one step leaves in the IR for a later one.
#pragma once

namespace viewsan::pass {

// A function whose plain accesses get no checks: first a source annotation, then an attribute.
inline constexpr const char* kUnchecked = "viewsan-unchecked";

// The flag of a module that has been instrumented.
inline constexpr const char* kInstrumented = "viewsan-instrumented";

}  // namespace viewsan::pass
