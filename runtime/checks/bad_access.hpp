// Accesses to locations that do not exist: out of bounds, after a free, or after a scope.
#pragma once

#include <viewsan/contract.hpp>

#include "checks/memory.hpp"

namespace viewsan::rt {

// `byte` is the first of the attempt that may not be touched.
[[gnu::cold]] void report_bad_access(Thread& thread, Address byte, const Attempt& attempt);

// The pass has compared the access with its object. The run ends if it would damage the stack.
[[gnu::cold]] void report_outside(Thread& thread, AccessKind kind, Range range, Range extent,
                                  const contract::Object& object, Origin origin);

}  // namespace viewsan::rt
