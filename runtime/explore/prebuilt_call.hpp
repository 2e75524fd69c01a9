// Prebuilt code may hide fences, so an exploration has to know when a thread has been in it.
#pragma once

#include "base/types.hpp"

namespace viewsan::rt::explore {

// Each stub between the program and a library sets it, and the thread's next atomic step clears it.
inline VIEWSAN_TLS bool has_called_prebuilt_code = false;

}  // namespace viewsan::rt::explore
