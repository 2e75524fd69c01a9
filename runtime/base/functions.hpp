// The extents of functions, from the index of each module's unwinding tables. It takes no lock and
// allocates nothing, unlike the unwinder's own search.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt {

// Whether the instruction before `other` lies in the same function as that before `known`.
// `other` may be any number.
bool in_same_function(Address known, Address other);

}  // namespace viewsan::rt
