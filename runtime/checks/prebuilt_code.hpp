// What is checked of the memory that code built without the pass has the C library touch. Such code
// may order its threads by atomics that we cannot see, so a race counts only where it is known not
// to. A touch of a location that does not exist is wrong in any order.
#pragma once

#include "checks/caller.hpp"
#include "model/access.hpp"

namespace viewsan::rt {

enum class Checks : u8 { none, blocks, all };

// For a caller that is not checked, outside a section.
Checks checks_for_prebuilt_code(Caller caller);

// Reports the access if any of its bytes may not be touched.
void check_within_block(Range range, AccessKind kind, Caller caller);

}  // namespace viewsan::rt
