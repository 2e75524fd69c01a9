// The memory that the arguments of printf and scanf formats point to.
#pragma once

#include <cstdarg>

#include "intercept/table.hpp"

namespace viewsan::rt {

// These use up `arguments`. Checking stops at an unknown conversion.
template <class Char>
void check_printf_arguments(const Call& call, const Char* format, va_list arguments);
template <class Char>
void check_scanf_arguments(const Call& call, const Char* format, va_list arguments, int assigned);

}  // namespace viewsan::rt
