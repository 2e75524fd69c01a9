// The races within the C++ library that are no fault of the program.
#pragma once

#include "report/finding.hpp"

namespace viewsan::rt {

bool is_library_exception(const Finding& race);

}  // namespace viewsan::rt
