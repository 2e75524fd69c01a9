// For the other sanitizers' functions that tell us nothing. Programs only need them to link.
#pragma once

#include "intercept/wrap.hpp"

// Whatever its parameters, and whichever integer or pointer it returns.
#define VIEWSAN_RETURNS(value, name) \
  VIEWSAN_EXPORT long name() { return value; }

#define VIEWSAN_LINK_ONLY(name) VIEWSAN_RETURNS(0, name)
