// Tells when a thread has called a shared library that was built without the pass, and that is not
// the C or C++ library, whose ways are known. A plain run pays nothing for this: when an
// exploration starts, the slots through which checked modules make such calls are pointed at stubs.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::explore {

// Set by each such call.
extern VIEWSAN_TLS bool has_called_prebuilt_code;

// Covers the modules that are loaded now. It is called inside a section.
void watch_prebuilt_calls();

}  // namespace viewsan::rt::explore
