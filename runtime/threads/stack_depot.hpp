// Stacks that are kept for good, as paths in one tree of calls.
#pragma once

#include <vector>

#include "base/types.hpp"

namespace viewsan::rt {

using StackId = u32;
inline constexpr StackId kEmptyStack = 0;

void init_stack_depot();

// The stack `callers` with one more frame. Once the depot is full, new stacks lose their callers.
StackId extend_stack(StackId callers, Address code_address);

// Innermost first, and at most `kMostFrames`.
std::vector<Address> code_addresses(StackId stack);
Address innermost_address(StackId stack);

}  // namespace viewsan::rt
