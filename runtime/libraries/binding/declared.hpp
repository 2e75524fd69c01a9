// A library that the user declares with `ordered_by`. All that a thread did before it entered the
// library is ordered before all that another does after leaving it later.
#pragma once

#include "libraries/row.hpp"

namespace viewsan::rt::libraries {

bool is_declared(std::string_view file_name);

extern const Row kDeclaredFunction;

}  // namespace viewsan::rt::libraries
