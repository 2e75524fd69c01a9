// The memory that the arguments of printf and scanf formats point to.
#pragma once

#include <cstdarg>

#include "intercept/table.hpp"

namespace viewsan::rt {

// These use up `arguments`. Checking stops at a numbered or unknown conversion.
void check_printf_arguments(const Call& call, Text format, va_list arguments);
void check_scanf_arguments(const Call& call, Text format, va_list arguments, int assigned);

}  // namespace viewsan::rt
