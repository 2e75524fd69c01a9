// Frames for the functions that keep no call stack: the wrappers, and those of prebuilt libraries.
//
// A recorded stack says only where calls were made. What each one called is read from the code when
// a report is due, so the wrappers pay nothing for it. That works for a call by name into another
// module, and gives no frame for a call through a pointer.
#pragma once

#include <span>

#include "report/finding.hpp"

namespace viewsan::rt {

// Like `symbolize`, with a frame that `is_callee` wherever a call leads to none.
Stack symbolize_with_callees(std::span<const Address> code_addresses);

// The name of a wrapped function, as a report gives it.
std::string readable_name(const std::string& symbol);

}  // namespace viewsan::rt
